"""Checks that the default bandwidths suit the units of a user's scenario."""

from kbqd.core.scales import suits, typical_distance
from kbqd.errors import InputError
from kbqd.model.cells import Demand
from kbqd.shipped.keys import BANDWIDTHS
from kbqd.study.simulate.runner import FirstDraws
from kbqd.study.usercode.loading import is_users_code

_DRAWS = 3


def check_default_bandwidths(demand: Demand, draws: FirstDraws) -> None:
    scenario = demand.cell.scenario
    of_gaussians = (output for output in demand.outputs if output.method.is_shipped)
    if not is_users_code(scenario) or not any(output.settings.get("h") for output in of_gaussians):
        return
    distance = typical_distance(list(draws(_DRAWS)))
    if distance and not suits(distance, BANDWIDTHS):
        raise InputError(
            f"the rows of the scenario {scenario.name} are typically {distance:.2g} apart, and "
            f"no default bandwidth, from {min(BANDWIDTHS)} to {max(BANDWIDTHS)}, suits such "
            "units. Give `h` of about that size, or run the test `auto`, which needs none"
        )
