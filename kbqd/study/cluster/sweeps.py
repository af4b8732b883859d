"""Expands a command line into the configs of its jobs, with Hydra's sweeper."""

import copy
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from math import prod
from typing import Any, cast

from hydra._internal.callbacks import Callbacks  # a launcher needs one, and it has no public name
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from kbqd.errors import InputError
from kbqd.study.config.compose import plain_errors, resolved
from kbqd.study.config.overrides import as_typed
from kbqd.study.grids import MAX_JOBS


@dataclass(frozen=True)
class Sweep:
    context: HydraContext
    master: DictConfig
    """What the jobs share: the launcher, and the time that `${now:...}` stands for."""
    is_multirun: bool
    overrides: list[list[str]]
    configs: list[dict[str, Any]]


def expand(loader: ConfigLoader, typed: Sequence[str], *, multirun: bool) -> Sweep:
    overrides = list(map(as_typed, typed))
    with plain_errors():
        master = loader.load_configuration("config", overrides, RunMode.MULTIRUN)
        context = HydraContext(config_loader=loader, callbacks=Callbacks(master))
        multirun = multirun or master.hydra.get("mode") == RunMode.MULTIRUN
        _check_sweeps(context, master, typed, multirun)
        jobs = _swept(context, master) if multirun else [_task_overrides(master)]
        # Composing is slow, and a single job's config is the master's.
        composed = (loader.load_sweep_config(master, job) if multirun else master for job in jobs)
        configs = [_job_config(master, *job) for job in enumerate(composed)]
    if not configs:
        raise InputError("the sweep has no jobs: is a range empty, or does a glob match nothing?")
    return Sweep(context, master, multirun, jobs, configs)


def _check_sweeps(
    context: HydraContext, master: DictConfig, typed: Sequence[str], multirun: bool
) -> None:
    declared = (multirun and master.hydra.sweeper.get("params")) or {}
    texts = [*(f"{key}={value}" for key, value in declared.items()), *typed]
    parsed = OverridesParser.create(context.config_loader).parse_overrides(
        list(map(as_typed, texts))
    )
    lengths = {}
    for text, override in zip(texts, parsed):
        key = override.get_key_element()
        if override.is_sweep_override() and not multirun:
            raise InputError(f"{text} is a sweep: add -m, or write a list as '{key}=[a,b]'")
        values = override.sweep_iterator() if override.is_discrete_sweep() else iter([text])
        lengths[key] = sum(1 for _ in islice(values, MAX_JOBS + 1))
    if prod(lengths.values()) > MAX_JOBS:
        raise InputError(f"the sweep has more jobs than the limit of {MAX_JOBS:,}")


def _swept(context: HydraContext, master: DictConfig) -> list[list[str]]:
    recorder, config = _Recorder(), copy.deepcopy(master)
    with tempfile.TemporaryDirectory() as folder:  # a sweeper leaves a file, even in a dry run
        config.hydra.sweep.dir = folder
        sweeper = Plugins.instance().instantiate_sweeper(
            config=config, hydra_context=context, task_function=print
        )
        sweeper.launcher = recorder  # type: ignore[assignment]
        sweeper.sweep(_task_overrides(master))
    return recorder.jobs


class _Recorder:
    """In place of a launcher."""

    def __init__(self) -> None:
        self.jobs: list[list[str]] = []

    def launch(self, jobs: Sequence[Sequence[str]], initial_job_idx: int) -> list[JobReturn]:
        self.jobs += map(list, jobs)
        return [JobReturn(status=JobStatus.COMPLETED) for _ in jobs]


def _task_overrides(master: DictConfig) -> list[str]:
    return cast(list[str], OmegaConf.to_container(master.hydra.overrides.task, resolve=False))


def _job_config(master: DictConfig, number: int, config: DictConfig) -> dict[str, Any]:
    with open_dict(config):
        config.hydra.job.num = config.hydra.job.id = number
    plain = resolved(config)
    OmegaConf.copy_cache(config, master)
    return plain
