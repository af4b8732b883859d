"""Blocks on the joblib backend that the user chose.

Its workers, such as a Dask cluster's, may be on other machines. So the user's code goes with the
work, and results come back.
"""

import importlib
import inspect
import pickle
import socket
import sys
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import joblib
from joblib.parallel import get_active_backend

from kbqd.errors import FatalInputError, InputError, RunError
from kbqd.results.store.code_versions import code_of
from kbqd.results.store.files import checksum_of
from kbqd.study.run import backend_entry
from kbqd.study.run.packing import pack, unpack
from kbqd.study.run.warning_filters import with_our_filters
from kbqd.study.simulate.supervisor import Function
from kbqd.study.usercode.loading import Code, is_users_code, locate
from kbqd.study.usercode.modules import is_users_file

_BLOCKS_PER_WORKER_IN_A_WAVE = 4
_THIS_PROCESS = uuid.uuid4().hex
"""A forked worker has the same, as it has our modules too."""
_ONE_AT_A_TIME = threading.Lock()
"""The threads of a process share `np.random`, the warning filters and the user's objects."""
_imported: dict[str, str] = {}
"""In a worker, the digest of each module of the user's that it has imported."""


def chosen_backend(n_jobs: int | None) -> "Backend | None":
    backend, its_jobs = get_active_backend()
    # Unless one is chosen, each call makes a new one. joblib itself chooses in its own workers.
    is_chosen = backend is get_active_backend()[0] and not backend.nesting_level
    return Backend(backend, n_jobs or its_jobs or -1) if is_chosen else None


def configured_jobs() -> int | None:
    """The number of workers that `joblib.parallel_config` asks for, if it does."""
    backend, n_jobs = get_active_backend(prefer="processes")
    if n_jobs in (None, -1) or backend.nesting_level:
        return None
    return int(n_jobs if n_jobs > 0 else max(joblib.cpu_count() + 1 + n_jobs, 1))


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
        code = _with_named(code, users)
        pickled_code = _with_modules(code) or pack(code)
        packed = pickle.dumps(_Parcel(pickled_code, self._users_files, _THIS_PROCESS))
        libraries = (word for item in users for word in code_of(item.fingerprint).split())
        versions = {name: backend_entry.version_of(name) for name in ("Python", "kbqd", "numpy")}
        versions |= dict(word.split("==") for word in libraries if "==" in word)
        entry = _Entry(versions)
        work = with_our_filters(work)
        calls = [pickle.dumps((work, item)) for item in items]
        send = self._on_dask if hasattr(self._backend, "client") else self._through_joblib
        with closing(send(entry, packed, calls)) as results:
            for result in results:
                if isinstance(result, str):
                    raise FatalInputError(result)
                yield result

    def can_send_modules(self, code: Code, used: Iterable[Function]) -> bool:
        """If not, its workers import the user's modules from their files."""
        return _with_modules(_with_named(code, used)) is not None

    @cached_property
    def _users_files(self) -> dict[str, str]:
        """As they were at the run's first block."""
        return {module.__name__: _digest_of(module) for module in _users_modules()}

    def _through_joblib(self, entry: Any, packed: bytes, calls: list[bytes]) -> Any:
        jobs = [joblib.delayed(entry)(call, packed) for call in calls]
        if self._backend.supports_return_generator:
            parallel = joblib.Parallel(self._n_jobs, batch_size=1, return_as="generator_unordered")
            yield from parallel(jobs)
            return
        # It returns all results at once. In waves, an interruption loses only the last.
        wave = _BLOCKS_PER_WORKER_IN_A_WAVE * self.n_workers
        with joblib.Parallel(self._n_jobs, batch_size=1) as parallel:
            for start in range(0, len(jobs), wave):
                yield from parallel(jobs[start : start + wave])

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


class _Parcel(NamedTuple):
    """What a worker needs for all blocks of a run."""

    pickled_code: bytes
    users_files: dict[str, str]
    """The digest of each module of the user's own."""
    sender: str


class _Entry:
    """Calls `kbqd_block`. It is pickled as that function's source, which any Python can load."""

    __name__ = "kbqd_block"

    def __init__(self, versions: dict[str, str]) -> None:
        self._versions = versions

    def __call__(self, call: bytes, packed: bytes) -> Any:
        return backend_entry.kbqd_block(self._versions, call, packed)

    def __reduce__(self) -> Any:
        names = {"source": inspect.getsource(backend_entry), "versions": self._versions}
        loading = "exec(source, globals()) or partial(kbqd_block, versions)"
        return eval, (loading, names | {"partial": partial})


def _users_modules() -> list[ModuleType]:
    return list(filter(is_users_file, list(sys.modules.values())))


def _digest_of(module: ModuleType) -> str:
    """Empty if its file has gone since it was imported."""
    return checksum_of(Path(str(module.__file__))) or ""


def _with_modules(code: Code) -> bytes | None:
    """The code with the user's modules, unless one holds something that cannot be sent."""
    try:
        return pack(code, _users_modules())
    except InputError:
        return None


def _with_named(code: Code, used: Iterable[Function]) -> Code:
    """With the functions that a config names too, which a worker could not import."""
    named = {item.function: locate(item.function) for item in used if is_users_code(item)}
    return replace(code, functions={**named, **code.functions})


@lru_cache(maxsize=1)
def _opened(packed: bytes) -> tuple[Code, dict[str, str]]:
    """The code, and the digest that each module must have if this worker comes to import it."""
    parcel: _Parcel = pickle.loads(packed)
    digests = {} if parcel.sender == _THIS_PROCESS else parcel.users_files
    # A worker outlives a run, and may hold a module as it was before an edit.
    held = digests.keys() & sys.modules.keys()
    if any(_imported.get(name) != digests[name] for name in held):
        _imported.clear()
        for name in held:
            del sys.modules[name]
    importlib.invalidate_caches()
    return unpack(parcel.pickled_code), digests


def on_worker(call: bytes, packed: bytes) -> Any:
    """A block's result, or the text of a refusal."""
    with _ONE_AT_A_TIME:
        code, digests = _opened(packed)
        with code.available():
            work, item = pickle.loads(call)
            result = work(item)
        for name in digests.keys() & sys.modules.keys():
            if name not in _imported:
                _imported[name] = _digest_of(sys.modules[name])
            if _imported[name] != digests[name]:
                return (
                    f"a worker on {socket.gethostname()} has another version of your module "
                    f"{name}: copy yours there, and start the run again"
                )
        return result
