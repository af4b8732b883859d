"""How the binned path's loops are compiled."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import config, njit
from numba.core import cpu

from kbqd.errors import RunError

# Numba checks only the file of a cached function, but that inlines code from all over the engine.
_SOURCES = sorted(Path(__file__).parents[1].rglob("*.py"))
_SOURCE_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]
# No public option turns reference counting off. Without this one the loops are slower, but right.
_CAN_SKIP_COUNTING = hasattr(getattr(cpu, "CPUTargetOptions", None), "_nrt")
_UNCOUNTED = {"_nrt": False} if _CAN_SKIP_COUNTING else {}
# Windows allows a path 259 characters, and the name of a draft in Numba's cache takes up to 80.
_LONGEST_FOLDER = 259 - 80 if os.name == "nt" else 4000
_settings: Any = config  # Numba sets them at run time, where no type checker sees them

if _settings.DISABLE_JIT:
    raise RunError(
        "NUMBA_DISABLE_JIT is set, and kbqd's vector loops cannot run as Python: unset it"
    )


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Numba's `njit`, with a cache on disk that any edit to the engine invalidates."""
    # The cache's files are named after it. If two closures shared a name, workers that compile
    # them at the same time could store one's code as the other's.
    constants = (str(cell.cell_contents) for cell in function.__closure__ or ())
    identity = " ".join([function.__qualname__, *constants, _SOURCE_DIGEST]).encode()
    function.__qualname__ = f"{function.__name__[:10]}_{hashlib.sha256(identity).hexdigest()[:12]}"
    return _cached(function, options)


def hot_loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop that allocates nothing, without the cost of counting references to arrays."""
    return compiled(function, **_UNCOUNTED)


def inlined(function: Callable[..., Any], fastmath: Any = False) -> Any:
    """A part of a hot loop. Arguments that are constants there are constants here."""
    # Left unset, fastmath would be that of whichever loop happened to be compiled first.
    options: dict[str, Any] = {"forceinline": True, "fastmath": fastmath, **_UNCOUNTED}
    return njit(function, **options)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    """With a cache where Numba would keep it, or else under a shorter path, or else with none."""
    usual = _settings.CACHE_DIR
    try:
        for folder in (usual, *_short_folders()):
            _settings.CACHE_DIR = folder
            with suppress(RuntimeError):  # Numba found no folder that it may write to
                loop = njit(function, cache=True, **options)
                if len(os.path.abspath(str(loop.stats.cache_path))) <= _LONGEST_FOLDER:
                    return loop
    finally:
        _settings.CACHE_DIR = usual
    return njit(function, **options)


def _short_folders() -> list[str]:
    """Only on Windows is the temporary folder the user's own."""
    return [os.path.join(tempfile.gettempdir(), "kbqd")] if os.name == "nt" else []
