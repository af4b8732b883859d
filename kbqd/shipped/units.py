"""Checks that the default bandwidths suit the units of a user's scenario."""

import numpy as np
from scipy.spatial.distance import pdist

from kbqd.errors import InputError
from kbqd.model.cells import Demand
from kbqd.shipped.keys import BANDWIDTHS
from kbqd.study.problems import Samples
from kbqd.study.simulate.runner import FirstDraws
from kbqd.study.usercode.loading import is_users_code

_DRAWS, _ROWS = 3, 50
# Ten bandwidths apart, the kernel sees no pair. At a tenth of one, it sees only the means.
_NEAREST, _FARTHEST = min(BANDWIDTHS) / 10, max(BANDWIDTHS) * 10


def check_default_bandwidths(demand: Demand, draws: FirstDraws) -> None:
    scenario = demand.cell.scenario
    of_gaussians = (output for output in demand.outputs if output.method.is_shipped)
    if not is_users_code(scenario) or not any(output.settings.get("h") for output in of_gaussians):
        return
    distance = _typical_distance(list(draws(_DRAWS)))
    if distance and not _NEAREST <= distance <= _FARTHEST:
        raise InputError(
            f"the rows of the scenario {scenario.name} are typically {distance:.2g} apart, and "
            f"no default bandwidth, from {min(BANDWIDTHS)} to {max(BANDWIDTHS)}, suits such "
            "units. Give `h` of about that size, or run the test `auto`, which needs none"
        )


def _typical_distance(draws: list[Samples]) -> float | None:
    """The median between distinct rows, in the sample where it is nearest to the bandwidths."""
    medians = []
    for samples in zip(*draws):  # an effect may stretch one sample far beyond the others
        distances = np.concatenate([pdist(sample[:_ROWS]) for sample in samples])
        if distances.any():
            medians.append(float(np.median(distances[distances > 0])))
    return min(medians, key=lambda median: abs(np.log(median)), default=None)
