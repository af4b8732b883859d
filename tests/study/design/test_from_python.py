"""A call from Python builds its study without Hydra, and it is the study that Hydra would give."""

import pytest
from support import python

from kbqd.configuration import CONFIG_FOLDER
from kbqd.study.design.builder import study_of
from kbqd.study.design.compose import config_with
from kbqd.study.design.defaults import usual_config, without_usual_values
from kbqd.study.design.from_python import call_config
from kbqd.study.usercode.fingerprints import Fingerprints

SCRIPT = """
import sys, kbqd, numpy

def two(rng, n, effect):
    return rng.normal(effect, size=n), rng.normal(size=n)

tests = {"p": lambda x, y: 1 / (1 + x.var()), "gap": {"statistic": lambda x, y: (x - y).mean()}}
keys = {"n": 20, "N": 20, "B": 19, "n_jobs": 1}
kbqd.run_study(two, tests=tests, estimators=numpy.dot, effect=[0, 1], **keys).table()
kbqd.solve_power(two, tests=tests["p"], effect=1, between=(4, 9), N=200, out="solved")
print(*sys.modules)
kbqd.run_study("lognormal", tests="energy", profile="smoke", **keys)
print(*sys.modules)
"""


def test_a_call_imports_no_hydra_and_for_users_functions_no_numba(tmp_path):
    of_users, of_shipped = (set(line.split()) for line in python(SCRIPT, tmp_path).splitlines())
    assert "pandas" in of_users
    assert not of_users & {"hydra", "omegaconf", "numba"}
    assert not of_shipped & {"hydra", "omegaconf"}


@pytest.mark.parametrize("path", sorted(CONFIG_FOLDER.glob("scenario/*")), ids=lambda p: p.stem)
@pytest.mark.parametrize("profile", [None, "quick", "smoke"])
def test_a_named_scenario_gives_the_same_study_either_way(path, profile):
    direct, _ = call_config(path.stem, {"study": None, "profile": profile}, None, {})
    composed = config_with([f"scenario={path.stem}", f"profile={profile or 'custom'}"])
    assert direct["out"] == composed["out"]
    assert study_of(direct, Fingerprints()) == study_of(composed, Fingerprints())


def test_the_shipped_config_states_the_same_defaults():
    composed, usual = config_with([]), usual_config()
    assert not any(without_usual_values(composed["common"]).values())
    for key in usual.keys() - {"common", "profile"}:
        assert composed[key] == usual[key]
