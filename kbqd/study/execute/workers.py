"""The workers of a run: processes of our own, or those of the joblib backend that the user chose.

Ours are not joblib's shared pool. That outlives a call, and would keep the working folder, the
environment and the user's modules as they were when it started. A backend's, such as a Dask
cluster's, may be on other machines. So the user's code goes with the work, and results come back.
"""

import io
import multiprocessing
import os
import pickle
import re
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, as_completed
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from importlib.machinery import PathFinder
from types import ModuleType
from typing import Any, cast

import cloudpickle
import joblib
import numpy as np
from joblib.externals.loky import ProcessPoolExecutor
from joblib.parallel import get_active_backend
from scipy import special

from kbqd.errors import FatalInputError, InputError, RunError
from kbqd.results.store.code_versions import code_of
from kbqd.study.objects import GLOBAL_GENERATORS
from kbqd.study.simulate.supervisor import Function
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import Code, is_users_code, locate
from kbqd.study.usercode.modules import is_users_file
from kbqd.version import __version__

_ONE_THREAD = {"VECLIB_MAXIMUM_THREADS": "1"} | {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
}
_CACHED: Any = type(cache(print))
_HOW_TO_FIX = "Define it in a module, or set n_jobs=1"

_pools: dict[tuple[int, bytes], Any] = {}
"""At most one. The jobs of a multirun share it, until `shut_down`."""
_pickled_code = b""
"""In a worker, the pickled code of its run."""
_ONE_AT_A_TIME = threading.Lock()
"""The threads of a process share `np.random`, the warning filters and the user's objects."""


def available_cpus() -> int:
    """joblib heeds affinity and cgroups. Slurm may set neither, and only name the job's share."""
    if multiprocessing.current_process().daemon:  # it may have no children
        return 1
    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE")
    return min(joblib.cpu_count(), int(granted)) if granted else joblib.cpu_count()


def map_on_workers(
    work: Callable[[Any], Any], items: Sequence[Any], n_jobs: int, code: Code
) -> Iterator[Any]:
    """Call `work` on each item in a worker process, and yield the results as they come."""
    key = n_jobs, pack(code)
    if key not in _pools:
        shut_down()
        _pools[key] = ProcessPoolExecutor(
            n_jobs, initializer=_receive, initargs=(key[1], os.getpid()), env=_ONE_THREAD
        )
    try:
        for future in as_completed(_pools[key].submit(_with_code, work, item) for item in items):
            yield future.result()
    except BaseException:
        shut_down(at_once=True)
        raise


def cause_of_death(error: Exception) -> str:
    """From the exit codes that joblib lists. A system that runs out of memory sends SIGKILL."""
    found = re.search(r"exit codes of the workers are \{(\w+)\((-?\d+)", str(error))
    if not found:
        return ""
    if found[1] == "SIGKILL":
        return ", perhaps for lack of memory"
    if found[1] in ("SIGSEGV", "SIGBUS", "SIGILL", "SIGFPE", "SIGABRT"):
        kind = "a segmentation fault" if found[1] == "SIGSEGV" else found[1]
        return f" of {kind}, which is a crash in compiled code that a scenario or a test calls"
    return f" with exit code {found[2]}" if found[1] == "EXIT" else f" of {found[1]}"


def shut_down(*, at_once: bool = False) -> None:
    while _pools:
        _pools.popitem()[1].shutdown(kill_workers=at_once)


class _Pickler(cloudpickle.Pickler):
    """A function that holds a global generator gets the worker's, and not a copy of ours."""

    @cached_property
    def by_value(self) -> set[str]:
        """The modules in which a worker could not look a cached function up."""
        return {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def reducer_override(self, value: Any) -> Any:
        for place, generator in enumerate(GLOBAL_GENERATORS):
            if value is generator:
                return _global_generator, (place,)
        if isinstance(value, np.ufunc) and hasattr(special, name := value.__name__):
            # Pickle may find it in the user's script first.
            return (getattr, (special, name)) if getattr(special, name) is value else NotImplemented
        if isinstance(value, _CACHED) and value.__module__ in self.by_value:
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def _global_generator(place: int) -> Any:
    return GLOBAL_GENERATORS[place]


def pack(code: Code, by_value: Sequence[ModuleType] = ()) -> bytes:
    """With the content of these modules, and of any that a worker could not import."""
    objects = [*code.functions.values(), *code.given.values()]
    homes = {sys.modules.get(getattr(f, "__module__", "")) for f in objects}
    by_value = list(
        {*by_value, *(module for module in homes if module and _is_off_the_path(module))}
    )
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(pickled := io.BytesIO()).dump(code)
        return pickled.getvalue()
    except Exception as error:  # pickling runs the user's code, which may raise anything
        raise InputError(
            f"a function or its argument cannot be sent to the worker processes ({error}). "
            f"{_HOW_TO_FIX}"
        ) from error
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)


def _is_off_the_path(module: ModuleType) -> bool:
    """Whether a worker would fail to import the module by its name."""
    top = module.__name__.partition(".")[0]
    if top == "__main__" or not hasattr(module, "__file__"):
        return top not in ("__main__", *sys.builtin_module_names)
    return PathFinder.find_spec(top) is None


@cache
def end_with(parent: int) -> None:
    """End this process when its parent has gone, even if that was killed outright."""

    def wait() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _receive(pickled_code: bytes, parent: int) -> None:
    global _pickled_code
    _pickled_code = pickled_code
    if os.name == "posix":  # elsewhere a launcher stands between the two
        end_with(parent)


def unpack(pickled_code: bytes) -> Code:
    try:
        return cast(Code, pickle.loads(pickled_code))
    except Exception as error:
        raise InputError(
            f"a worker process cannot load a function ({error}). {_HOW_TO_FIX}"
        ) from error


@cache
def _own_code() -> Code:
    code = unpack(_pickled_code)
    with code.available():
        Fingerprints().check(code.fingerprints)
    return code


def _with_code(work: Callable[[Any], Any], item: Any) -> Any:
    with _own_code().available():
        return work(item)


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
        return importlib.import_module("kbqd.study.execute.workers").on_worker(call, packed)

    return kbqd_block


_unpacked = lru_cache(maxsize=1)(unpack)


def on_worker(call: bytes, packed: bytes) -> Any:
    with _ONE_AT_A_TIME, _unpacked(packed).available():
        work, item = pickle.loads(call)
        return work(item)
