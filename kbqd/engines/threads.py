"""How many threads a matrix product gets."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_WORTH_THREADS = 5e10  # multiplications: about a second of one core


def threads_for(n_rows: int, k: int, count: int) -> AbstractContextManager[Any]:
    """In a small job, threads that wait for a busy core cost far more than they could save."""
    is_small = 4 * n_rows**2 * (k - 1) * count < _WORTH_THREADS
    return _controller().limit(limits=1, user_api="blas") if is_small else nullcontext()


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be found)

    return ThreadpoolController()
