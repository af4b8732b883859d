"""Finds a method whose calls depend on each other, through an object that it holds and changes."""

from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import Demand, Method
from kbqd.study.checks.pilot import Pilot
from kbqd.study.simulate.supervisor import title_of, tolerating_failure
from kbqd.study.simulate.tries import levels_of
from kbqd.study.usercode.fingerprints import Objects
from kbqd.study.usercode.generators import CLOCK, reachable, sighting_entropy
from kbqd.study.usercode.loading import locate
from kbqd.study.usercode.modules import Modules


def check_methods_keep_no_state(pilot: Pilot) -> None:
    """A model that each call fits further would learn from all the replications before."""
    for method, probes in pilot.probes.items():
        if not isinstance(method, Method) or not method.gets_the_samples:
            continue
        if _keeps_a_state(pilot, method, levels_of(probes[0])[0]):
            raise InputError(
                f"{title_of(method)} changes an object that it holds, and then gives other values "
                "for the same data. Pass that object under `parameters`, so that each call gets "
                "its own copy, or make it anew in each call"
            )


def _keeps_a_state(pilot: Pilot, method: Method, probe: Demand) -> bool:
    with tolerating_failure():
        first, again = pilot.values(probe, 0), pilot.fresh_values(probe, 0)
        if len(first) == len(again) and np.allclose(first, again, rtol=1e-6, atol=1e-12):
            return False
        # A cache or a counter changes too, and so it takes other values to tell.
        held = reachable(locate(method.function))
        before = _digest_of(held)
        with sighting_entropy() as entropy:
            pilot.fresh_values(probe, 0)
        # Other entropy is no excuse, as even a seeded RandomState asks the system for some.
        is_random = CLOCK in entropy or any(map(_is_an_unseedable_generator, held))
        return not is_random and _digest_of(held) != before
    return False


def _digest_of(held: list[Any]) -> str:
    values = [each for each in held if not isinstance(each, FunctionType | ModuleType | type)]
    return Objects(Modules(long_lived=False)).digest(values)


def _is_an_unseedable_generator(value: Any) -> bool:
    """Those have a check of their own, as one run in one process may use them."""
    return isinstance(value, np.random.SeedSequence) or type(value).__module__.endswith("._qmc")
