"""Blocks on the joblib backend that the user chose.

Its workers, such as a Dask cluster's, may be on other machines. So the user's code goes with the
work, and results come back.
"""

import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from types import ModuleType
from typing import Any

import joblib
import numpy as np
from joblib.parallel import get_active_backend

from kbqd.errors import FatalInputError, InputError, RunError
from kbqd.results.store.code_versions import code_of
from kbqd.study.execute.packing import pack, unpack
from kbqd.study.simulate.supervisor import Function
from kbqd.study.usercode.loading import Code, is_users_code, locate
from kbqd.study.usercode.modules import is_users_file
from kbqd.version import __version__

_ONE_AT_A_TIME = threading.Lock()
"""The threads of a process share `np.random`, the warning filters and the user's objects."""


def chosen_backend(n_jobs: int | None) -> "Backend | None":
    backend, its_jobs = get_active_backend()
    # Unless one is chosen, each call makes a new one. joblib itself chooses in its own workers.
    is_chosen = backend is get_active_backend()[0] and not backend.nesting_level
    if not is_chosen or not backend.supports_return_generator:
        return None
    return Backend(backend, n_jobs or its_jobs or -1)


@dataclass(frozen=True)
class Backend:
    _backend: Any
    _n_jobs: int

    @cached_property
    def n_workers(self) -> int:
        try:
            return max(1, int(self._backend.effective_n_jobs(self._n_jobs)))
        except TimeoutError as error:
            raise RunError(" ".join(str(error).split())) from error

    def map(
        self, work: Callable[[Any], Any], items: Sequence[Any], code: Code, used: Iterable[Function]
    ) -> Iterator[Any]:
        """Call `work` on each item and yield the results as they come."""
        users = list(filter(is_users_code, used))
        named = {item.function: locate(item.function) for item in users}
        packed = _packed(replace(code, functions={**named, **code.functions}))
        libraries = (word for item in users for word in code_of(item.fingerprint).split())
        entry = _entry(dict(word.split("==") for word in libraries if "==" in word))
        calls = [pickle.dumps((work, item)) for item in items]
        send = self._on_dask if hasattr(self._backend, "client") else self._through_joblib
        with closing(send(entry, packed, calls)) as results:
            for result in results:
                if isinstance(result, str):
                    raise FatalInputError(result)
                yield result

    def _through_joblib(self, entry: Any, packed: bytes, calls: list[bytes]) -> Any:
        parallel = joblib.Parallel(self._n_jobs, batch_size=1, return_as="generator_unordered")
        return parallel(joblib.delayed(entry)(call, packed) for call in calls)

    def _on_dask(self, entry: Any, packed: bytes, calls: list[bytes]) -> Any:
        """Through joblib, a cluster of one thread gets no task, and a lost task is never missed."""
        from distributed import KilledWorker, as_completed

        client, options = self._backend.client, {"pure": False} | self._backend.submit_kwargs
        # As a task of its own, the code is sent once and outlives any worker.
        code = client.submit(bytes, packed, **options)
        futures = client.map(entry, calls, [code] * len(calls), **options)
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
                future.release()
        except KilledWorker as error:
            raise RunError(
                "a block has killed each Dask worker that tried it, by a crash or a lack of memory"
            ) from error
        except CancelledError as error:
            raise RunError(f"Dask has cancelled a block: {error}") from error
        finally:
            client.cancel(futures)


def _packed(code: Code) -> bytes:
    """With the user's modules, unless one holds something that cannot be sent."""
    modules: list[ModuleType] = list(filter(is_users_file, list(sys.modules.values())))
    try:
        return pack(code, modules)
    except InputError:
        return pack(code)


def _entry(libraries: dict[str, str]) -> Callable[[bytes, bytes], Any]:
    """What a worker calls. It is sent whole and refuses in plain text, so it needs no kbqd."""
    ours = {"kbqd": __version__, "numpy": np.__version__}

    def kbqd_block(call: bytes, packed: bytes) -> Any:
        import importlib.metadata
        import socket

        for name, wanted in (ours | libraries).items():
            try:
                is_ours = name in ours
                found = (
                    __import__(name).__version__ if is_ours else importlib.metadata.version(name)
                )
            except ImportError:
                found = "not installed"
            if found != wanted:
                return (
                    f"a worker on {socket.gethostname()} has {name} {found}, and this process "
                    f"{wanted}. Their results might differ: install the same version on both"
                )
        return importlib.import_module("kbqd.study.execute.backends").on_worker(call, packed)

    return kbqd_block


_unpacked = lru_cache(maxsize=1)(unpack)


def on_worker(call: bytes, packed: bytes) -> Any:
    with _ONE_AT_A_TIME, _unpacked(packed).available():
        work, item = pickle.loads(call)
        return work(item)
