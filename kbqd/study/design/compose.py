"""Composes a job's config with Hydra, from kbqd's configs and the user's.

Hydra's errors are put in one line, and its state is left as it was found.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

from hydra import initialize_config_dir
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import RunMode
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from kbqd.configuration import CONFIG_FOLDER
from kbqd.errors import InputError
from kbqd.study.design.grids import (
    GRID_KEYS,
    OF_ESTIMATES,
    ROOT_KEYS,
    RUN_KEYS,
    grid_keys,
    layer_keys,
)
from kbqd.validation import suggestion

_GROUPS = ("study", "scenario", "profile", "cluster")
_user_folder: ContextVar[Path | None] = ContextVar("user_folder", default=None)


def config_with(
    overrides: Sequence[str],
    values: Mapping[str, Any] | None = None,
    config_dir: Path | None = None,
) -> dict[str, Any]:
    """Compose one job's config from overrides, and merge `values` in without interpolation."""
    with hydra_session(config_dir) as loader, plain_errors():
        config = loader.load_configuration("config", list(overrides), RunMode.RUN, from_shell=False)
        OmegaConf.set_struct(config, False)
        for key, value in (values or {}).items():
            OmegaConf.update(config, key, _literal(value))
        return resolved(config)


def resolved(config: DictConfig) -> dict[str, Any]:
    """The config as plain values, with interpolations resolved and the key `hydra` left out."""
    if "hydra" in config:
        HydraConfig.instance().set_config(config)
    plain = {}
    for key in (key for key in config if key != "hydra"):
        value = config[key]
        is_nested = OmegaConf.is_config(value)
        plain[str(key)] = OmegaConf.to_container(value, resolve=True) if is_nested else value
    if absent := [key for key in (*GRID_KEYS, *ROOT_KEYS) if key not in plain]:
        raise InputError(
            f"the config lacks the key {absent[0]!r}; a config.yaml in the config folder replaces "
            "the shipped one, and must have all of its keys"
        )
    return plain


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn Hydra's and OmegaConf's errors into an `InputError` of one line."""
    try:
        yield
    except MissingConfigException as error:
        if "submitit" in str(error.missing_cfg_file):
            raise InputError(
                "cluster=slurm needs the slurm extra: pip install hydra-submitit-launcher"
            ) from error
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        known = ", ".join(error.options or [])
        raise InputError(
            f"unknown {group or 'config'} {name!r}" + (f"; choose from {known}" if known else "")
        ) from error
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        if unknown := re.match(r"Could not override '(.+)'", str(error)):
            if unknown[1] in _GROUPS:
                raise InputError(f"{unknown[1]} takes a name (see kbqd run --help)") from error
            if unknown[1].partition(".")[0] in ("vary", "parameters", "methods", "scenario"):
                raise InputError(
                    f"unknown key {unknown[1]!r}; to add it, write +{unknown[1]}=..."
                ) from error
            known_keys = [*layer_keys(), *ROOT_KEYS, *_GROUPS]
            raise InputError(
                f"unknown key {unknown[1]!r}{suggestion(unknown[1], known_keys)}"
            ) from error
        lines = [
            line.strip() for line in str(error).splitlines() if not line.startswith("See http")
        ]
        raise InputError(f"cannot read the config: {' '.join(lines)}") from error


def _literal(value: Any) -> Any:
    """Escape `${...}`, so that OmegaConf takes the value as it is."""
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_literal, value))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


class _UserFolderFirst(SearchPathPlugin):
    """So that a user's file replaces a shipped one. Outside a session it does nothing."""

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if folder := _user_folder.get():
            search_path.prepend("user", f"file://{folder.resolve()}", SearchPathQuery("main"))


@contextmanager
def hydra_session(config_dir: Path | None) -> Iterator[ConfigLoader]:
    with _callers_state_set_aside():
        Plugins.instance().register(_UserFolderFirst)
        token = _user_folder.set(config_dir)
        try:
            initialize_config_dir(str(CONFIG_FOLDER.absolute()), "kbqd", version_base="1.3")
        finally:
            _user_folder.reset(token)
        loader = GlobalHydra.instance().config_loader()
        for source in loader.get_sources():
            source.list = partial(_listed, source.list)  # type: ignore[method-assign]
            if source.provider == "user":
                source.is_group = partial(_is_group, source.is_group)  # type: ignore[method-assign]
        yield loader


@contextmanager
def _callers_state_set_aside() -> Iterator[None]:
    """Hydra keeps its state in singletons, and the caller may be a Hydra application."""
    singletons: tuple[Any, ...] = GlobalHydra, HydraConfig, VersionBase, JobRuntime
    states = {kind: vars(kind()).copy() for kind in singletons}
    for kind in singletons:
        kind.__init__(kind())
    schemas = ConfigStore.instance().repo  # one named like a config of ours would be merged in
    hidden: dict[str, Any] = {
        name: schemas.pop(name) for name in ("config.yaml", "methods.yaml") if name in schemas
    }
    try:
        yield
    finally:
        for kind, state in states.items():
            vars(kind()).update(state)
        schemas.update(hidden)


def _listed(list_all: Callable[..., list[str]], *args: Any, **kwargs: Any) -> list[str]:
    """The `._*` files of an archive from macOS are no configs."""
    return [name for name in list_all(*args, **kwargs) if not name.startswith("._")]


def _is_group(is_folder: Callable[[str], bool], config_path: str) -> bool:
    """A user's folder called `out` or `tests` does not turn that key into a group of configs."""
    keys = [*grid_keys(), *RUN_KEYS, *OF_ESTIMATES, "sizes", "problem", "cases", "labels"]
    return config_path not in keys and is_folder(config_path)
