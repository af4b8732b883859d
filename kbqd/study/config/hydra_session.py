"""Hydra, set up with kbqd's configs and the user's, and put back afterwards as it was."""

from collections.abc import Callable, Iterator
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
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.version import VersionBase

from kbqd.configuration import CONFIG_FOLDER
from kbqd.study.grids import GRID_KEYS, OF_ESTIMATES, RUN_KEYS

_user_folder: ContextVar[Path | None] = ContextVar("user_folder", default=None)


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
    return config_path not in (
        *GRID_KEYS,
        *RUN_KEYS,
        *OF_ESTIMATES,
        "sizes",
        "problem",
        "cases",
    ) and is_folder(config_path)
