"""How the binned path's loops are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import cpu

# Numba checks only the file of a cached function, but that inlines code from all over the engine.
_SOURCES = sorted(Path(__file__).parents[1].rglob("*.py"))
_SOURCE_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]
# No public option turns reference counting off. Without this one the loops are slower, but right.
_CAN_SKIP_COUNTING = hasattr(getattr(cpu, "CPUTargetOptions", None), "_nrt")
_UNCOUNTED = {"_nrt": False} if _CAN_SKIP_COUNTING else {}


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Numba's `njit`, with a cache on disk that any edit to the engine invalidates."""
    # The cache's files are named after it. If two closures shared a name, workers that compile
    # them at the same time could store one's code as the other's.
    constants = (str(cell.cell_contents) for cell in function.__closure__ or ())
    function.__qualname__ = "_".join([function.__qualname__, *constants, _SOURCE_DIGEST])
    try:
        return njit(function, cache=True, **options)
    except RuntimeError:  # Numba found no folder that it may write its cache to
        return njit(function, **options)


def hot_loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop that allocates nothing, without the cost of counting references to arrays."""
    return compiled(function, **_UNCOUNTED)


def inlined(function: Callable[..., Any], fastmath: Any = False) -> Any:
    """A part of a hot loop. Arguments that are constants there are constants here."""
    # Left unset, fastmath would be that of whichever loop happened to be compiled first.
    options: dict[str, Any] = {"forceinline": True, "fastmath": fastmath, **_UNCOUNTED}
    return njit(function, **options)
