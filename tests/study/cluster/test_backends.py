"""Blocks on joblib's backends, among them a real Dask cluster on loopback."""

import importlib
import os
import platform
import random
import sys
import threading
import time
import warnings
from contextlib import nullcontext

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from joblib.externals.loky import get_reusable_executor
from support import no_warnings, python, same_rates, study, wait_until, z_test

import kbqd
from kbqd.errors import RunError
from kbqd.study.run.workers import available_cpus

pytestmark = [no_warnings, pytest.mark.xdist_group("dask")]
DESIGN = {"effect": [0, 0.5], "N": 400, "block_seconds": 0.05}


def unruly(rng, *, n, effect):
    first = np.random.normal(effect, size=n)  # noqa: NPY002
    time.sleep(0.0005)  # lets another thread draw in between
    return [first, np.random.normal(size=n) + random.random() / 99]  # noqa: NPY002


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options["local_directory"] = str(tmp_path_factory.mktemp("dask"))
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return study(tmp_path_factory.mktemp("alone"), unruly, **DESIGN).folder


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_dask_gives_the_counts_of_one_process(client, alone, tmp_path):
    before = tasks_done(client)
    with joblib.parallel_config(backend="dask"):
        study(tmp_path, unruly, **DESIGN)
    assert same_rates(alone, tmp_path)
    assert all(count > before[worker] + 1 for worker, count in tasks_done(client).items())


@pytest.mark.parametrize("backend", ["threading", "loky", "sequential", "multiprocessing"])
def test_joblibs_own_backends_do_too(backend, alone, tmp_path):
    with joblib.parallel_config(backend=backend):
        study(tmp_path, unruly, **DESIGN, n_jobs=2)
    assert same_rates(alone, tmp_path)


def test_without_a_chosen_backend_nothing_changes(client, tmp_path):
    before = tasks_done(client)
    with joblib.parallel_config(prefer="threads", n_jobs=2):
        results = study(
            tmp_path, tests=None, metrics={"thread": lambda x, y: threading.get_ident()}
        )
    assert set(results.estimates["estimate"]) == {threading.get_ident()}
    assert tasks_done(client) == before


def in_which_processes(folder, **keys):
    metrics = {"process": lambda x, y: time.sleep(0.002) or os.getpid()}
    results = study(folder, tests=None, metrics=metrics, **{"n_jobs": None} | keys)
    return set(results.estimates["estimate"])


def test_a_backend_that_cannot_return_a_generator_gets_the_blocks_in_waves(tmp_path):
    stored = []

    class AllAtOnce(joblib.parallel.LokyBackend):
        supports_retrieve_callback = False

        def submit(self, *arguments, **options):
            stored.append(len(list(tmp_path.glob("blocks/*/*.npz"))))
            return super().submit(*arguments, **options)

        apply_async = submit  # its name in older versions

        def retrieve_result(self, future, timeout=None):
            return future.result()

    with joblib.parallel_config(backend=AllAtOnce(), n_jobs=2):
        processes = in_which_processes(tmp_path, N=400, block_seconds=0.02)
    assert os.getpid() not in processes
    assert stored[0] == 0 < stored[-1]


def test_joblibs_number_of_jobs_holds_unless_the_call_has_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr("kbqd.study.run.job._WORTH_WORKERS", 0)
    with joblib.parallel_config(n_jobs=1):
        assert in_which_processes(tmp_path / "a") == {os.getpid()}
        is_here = os.getpid() in in_which_processes(tmp_path / "b", n_jobs=2)
    assert is_here == (available_cpus() == 1)


@pytest.mark.parametrize("backend", [None, "dask", "multiprocessing"])
def test_warning_filters_travel_with_the_work(backend, client, tmp_path):
    def fit(x, y):
        if x[0] > 1:
            warnings.warn("no convergence", RuntimeWarning, stacklevel=1)
        if y[0] > 2:
            warnings.warn("singular", np.exceptions.ComplexWarning, stacklevel=1)
        if y[2] > 1.5:
            np.log(0.0)
        if y[1] > 2:
            warnings.warn("of no interest", stacklevel=1)
        return x.mean()

    def failures(folder, n_jobs):
        with pytest.warns(kbqd.KbqdWarning, match="failures"), np.errstate(divide="raise"):
            warnings.filterwarnings("error", "^no convergence")
            warnings.simplefilter("error", (BytesWarning, np.exceptions.ComplexWarning))
            warnings.filterwarnings("ignore", "of no interest")
            results = study(folder, tests=None, estimators=fit, N=100, n_jobs=n_jobs)
        assert results.warnings.empty
        return results.failures.sort_values("replication")["message"].tolist()

    here = failures(tmp_path / "here", 1)
    assert len(set(here)) == 3
    with joblib.parallel_config(backend=backend) if backend else nullcontext():
        assert failures(tmp_path / "there", 2) == here


LOCKED = "import threading\nLOCK = threading.Lock()\ndef shift(x, y):\n    with LOCK: return {}\n"


@pytest.fixture
def locked(tmp_path, monkeypatch):
    """Writes and imports a module that cannot be sent, so that workers must import it."""
    monkeypatch.syspath_prepend(tmp_path)

    def edited(shift):
        (tmp_path / "locked.py").write_text(LOCKED.format(shift))
        sys.modules.pop("locked", None)
        importlib.invalidate_caches()
        return importlib.import_module("locked")

    yield edited
    del sys.modules["locked"]


def test_workers_that_outlive_a_call_do_not_run_the_earlier_code(locked, tmp_path):
    get_reusable_executor().shutdown()  # the workers of earlier tests have another sys.path
    for shift in (0, 100):
        with joblib.parallel_config(backend="loky", n_jobs=2):
            keys = {"tests": None, "metrics": locked(shift).shift, "n": [5, 6, 7, 8]}
            results = study(tmp_path / str(shift), n_jobs=None, **keys)
        assert set(results.estimates["estimate"]) == {shift}


def test_a_value_changed_in_such_a_module_keeps_the_run_in_this_process(locked, tmp_path):
    get_reusable_executor().shutdown()
    module = locked("SHIFTS[0]\nSHIFTS = list(range(1))")
    module.SHIFTS[0] = 7
    with (
        joblib.parallel_config(backend="loky", n_jobs=2),
        pytest.warns(kbqd.KbqdWarning, match="other values in a worker"),
    ):
        results = study(tmp_path / "out", tests=None, metrics=module.shift, n_jobs=None)
    assert set(results.estimates["estimate"]) == {7}


def test_a_worker_with_another_copy_of_a_module_is_refused(locked, client, tmp_path_factory):
    theirs = tmp_path_factory.mktemp("theirs")
    (theirs / "locked.py").write_text(LOCKED.format(1))
    client.run(lambda: sys.path.insert(0, str(theirs)))
    with (
        joblib.parallel_config(backend="dask"),
        pytest.raises(kbqd.InputError, match="another version of your module locked"),
    ):
        study(theirs / "results", tests=None, metrics=locked(2).shift)
    assert not any(theirs.glob("results/blocks/*/*"))


def test_a_worker_with_another_python_is_refused_by_name(client, tmp_path):
    def pretend(version):
        platform.python_version_tuple = lambda: version

    client.run(pretend, ("3", "99", "0"))
    try:
        with (
            joblib.parallel_config(backend="dask"),
            pytest.raises(kbqd.InputError, match=r"has Python 3\.99, and this process 3"),
        ):
            study(tmp_path)
    finally:
        client.run(pretend, platform.python_version_tuple())


def test_workers_need_neither_the_users_modules_nor_the_folder(client, tmp_path, monkeypatch):
    (tmp_path / "far_helpers.py").write_text(
        "from functools import cache\n@cache\ndef shift(effect): return 2 * effect\n"
    )
    (tmp_path / "far_away.py").write_text(
        "import far_helpers\n"
        "def draw(rng, *, n, effect):\n"
        "    return [rng.normal(far_helpers.shift(effect), size=n), rng.normal(size=n)]\n"
        "def gap(x, y): return x.mean() - y.mean()\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    scenario = importlib.import_module("far_away").draw
    keys = {"estimators": "gap", "methods": {"gap": {"estimator": "far_away.gap"}}}
    keys |= {"mcse": 0.02, "N": 2000, "effect": 0.2}

    def forbid_the_disk(folder):
        def refuse(event, arguments):
            if event == "open" and str(arguments[0]).startswith(folder):
                raise PermissionError(f"no shared disk: {arguments[0]}")

        sys.addaudithook(refuse)

    client.run(forbid_the_disk, str(tmp_path))
    with joblib.parallel_config(backend="dask"):
        there = study("there", scenario, **keys)
    assert there.performance.equals(study("here", scenario, **keys).performance)
    assert not any(client.run(lambda: "far_away" in sys.modules).values())


def test_a_killed_worker_loses_only_its_block(client, alone, tmp_path):
    victim = next(iter(client.run(os.getpid).values()))

    def kill():
        wait_until(lambda: any(tmp_path.glob("blocks/*/*.npz")))
        os.kill(victim, 9)

    (killer := threading.Thread(target=kill)).start()
    with joblib.parallel_config(backend="dask"):
        study(tmp_path, unruly, **DESIGN)
    killer.join()
    wait_until(lambda: len(client.nthreads()) == 2)
    assert same_rates(alone, tmp_path) and victim not in client.run(os.getpid).values()
    ranges = [path.name.split("-")[:2] for path in tmp_path.glob("blocks/*/*.npz")]
    assert sum(int(stop) - int(start) for start, stop in ranges) == DESIGN["N"]


@pytest.mark.parametrize("package", ["kbqd", "numpy"])
def test_a_worker_with_another_version_is_refused_by_name(package, client, tmp_path):
    def pretend(version):
        __import__(package).__version__ = version

    client.run(pretend, "0.0.1")
    try:
        with (
            joblib.parallel_config(backend="dask"),
            pytest.raises(kbqd.InputError, match=f"has {package} 0.0.1, and this process"),
        ):
            study(tmp_path)
    finally:
        client.run(pretend, __import__(package).__version__)
    assert not any(tmp_path.glob("blocks/*/*"))


def test_a_search_runs_on_dask(client, tmp_path):
    keys = {"tests": z_test, "between": (4, 99), "effect": 1, "tolerance": 0.2, "progress": False}
    with joblib.parallel_config(backend="dask"):
        there = kbqd.solve_power(unruly, out=tmp_path / "a", **keys)
    assert there.equals(kbqd.solve_power(unruly, out=tmp_path / "b", n_jobs=1, **keys))


def test_one_thread_gets_tasks_and_a_block_that_kills_every_worker_is_named(tmp_path):
    def fatal(x, y, *, home):
        return z_test(x, y) if os.getpid() == home else os._exit(1)

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    options |= {"local_directory": str(tmp_path), "scheduler_kwargs": {"allowed_failures": 0}}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as own,
        joblib.parallel_config(backend="dask", client=own),
        pytest.raises(RunError, match="killed each Dask worker"),
    ):
        study(tmp_path / "results", tests=fatal, parameters={"home": os.getpid()})


def test_a_script_that_imports_joblib_first_can_use_scipys_special_functions(tmp_path):
    script = (
        "import joblib, kbqd\nfrom scipy.special import bdtrc\n"
        "print(kbqd.run_study(lambda rng: rng.binomial(9, 0.5), problem='data', N=50, n_jobs=2,\n"
        "    tests={'exact': lambda heads: bdtrc(heads - 1, 9, 0.5)}).rates['N'].item())"
    )
    assert python(script, tmp_path).split() == ["50"]
