"""How the sweep path's loops are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

# Numba checks only the file of a cached function, but that inlines code from the others.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_SOURCE_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    function.__qualname__ += f"_{_SOURCE_DIGEST}"  # the cache's files are named after it
    try:
        return njit(function, cache=True, **options)
    except RuntimeError:  # Numba found no folder that it may write its cache to
        return njit(function, **options)


def hot_loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """One that allocates nothing. Counting references to its arrays would cost more than a pair."""
    return compiled(function, _nrt=False)


def inlined(function: Callable[..., Any], fastmath: Any = False) -> Any:
    """A part of a hot loop. Arguments that are constants there are constants here."""
    # Left unset, fastmath would be that of whichever loop happened to be compiled first.
    options: dict[str, Any] = {"forceinline": True, "_nrt": False, "fastmath": fastmath}
    return njit(function, **options)
