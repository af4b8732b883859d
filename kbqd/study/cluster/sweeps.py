"""Expands a command line into the configs of its jobs, with Hydra's sweeper."""

import copy
import os
import re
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
from kbqd.study.design.compose import plain_errors, resolved
from kbqd.study.design.grids import MAX_JOBS

_TEXT_KEYS = re.compile(
    r"[+]*(out|study|scenario|profile|cluster|(.+\.)?(name|label|distribution|tests|estimators|metrics|partition|account))"
)
_SWEEP_FUNCTION = re.compile(r"(choice|range|glob|sort|shuffle|tag|interval|str|int|float)\(.*\)")
_WORD = re.compile(r"(?:\$\{[^}]*\}|[^,\[\]])+")
_FOLDER = re.compile(r"(?:\$\{[^}]*\}|[^,])+")
_QUOTED = re.compile(r"""(^|,\s*)(['"]).*\2\s*(,|$)""")
_WINDOWS_ROOT = re.compile(r"[A-Za-z]:\\|\\\\[^\\]+\\")
# Where a backslash parts folders, it escapes only what no folder's name would start with.
_ESCAPE = re.compile(r"\\[ ,:=]" if os.name == "nt" else r"\\[ ,:=\t\\()\[\]{}$]")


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


def as_typed(override: str) -> str:
    """Put quotes around text: Hydra would read 2026_12_22 as a number, and cannot parse größe.

    What the user has quoted or escaped is left to Hydra.
    """
    key, equals, value = override.partition("=")
    if not value or _SWEEP_FUNCTION.fullmatch(value):
        return override
    if key.lstrip("+") == "out":
        return f"{key}={_folders(value)}"
    if value[0] == "{" or any(mark in value for mark in "'\"\\"):
        return override

    def word(match: re.Match[str]) -> str:
        text = match[0].strip()
        is_text = _TEXT_KEYS.fullmatch(key) and text != "null"
        return _quoted(text) if text and (is_text or not text.isascii()) else match[0]

    return key + equals + _WORD.sub(word, value)


def _folders(value: str) -> str:
    """One folder, or several between commas. A backslash is part of a path, unless all escape."""
    are_escapes = "\\" not in _ESCAPE.sub("", value) and not _WINDOWS_ROOT.match(value)
    if _QUOTED.search(value) or ("\\" in value and are_escapes):
        return value
    value = re.sub(r"(\\+)\$\{", r"\1\1${", value)  # or OmegaConf would not interpolate
    return _FOLDER.sub(lambda match: _quoted(match[0]), value)


def _quoted(text: str) -> str:
    """Hydra wants the backslashes doubled only before a quote, the closing one included."""
    before_a_quote = re.sub(r"(\\*)'", r"\1\1\\'", text)
    at_the_end = re.sub(r"(\\+)$", r"\1\1", before_a_quote)
    return f"'{at_the_end}'"
