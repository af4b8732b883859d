import os

import pytest
from hypothesis import settings
from support import OWN, command, run_study
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker takes all the tests that need the smoke profile, so that it is made once."""
    for item in items:
        if "smoke" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.xdist_group("smoke"))


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The tests' matrices are small, and more threads only wait for each other."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def smoke(tmp_path_factory):
    """A folder in which the two commands of `make figures PROFILE=smoke` have run."""
    folder = tmp_path_factory.mktemp("smoke")
    for words in (["run", "study=all", "profile=smoke"], ["plot", "experiments/smoke"]):
        done = command(*words, cwd=folder)
        assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The results of a user's scenario, from one process that nothing got in the way of."""
    folder = tmp_path_factory.mktemp("undisturbed")
    run_study(folder, *OWN)
    return folder
