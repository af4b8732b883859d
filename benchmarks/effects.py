"""How often the interval of a finding's effect holds the truth: make effects"""

import tempfile
from functools import cache

import numpy as np
from scipy import stats

import kbqd
from kbqd.inference.omnibus import effects

LAWS = {
    "normal": (stats.norm(0.5, 2), stats.norm()),
    "t₅": (stats.t(5, 0.5, 2), stats.t(5)),
    "lognormal": (stats.lognorm(0.75, scale=1.5), stats.lognorm(0.75)),
    "Poisson": (stats.poisson(2.5), stats.poisson(1.5)),
}
SIZES = [[200, 200], [20, 20], [20, 200]]
_HIGH = 2  # the category is "above this"


def two_groups(rng: np.random.Generator, *, sizes: list[int], law: str) -> list[np.ndarray]:
    return [each.rvs(size, random_state=rng) for each, size in zip(LAWS[law], sizes)]


def three_effects(x: np.ndarray, y: np.ndarray) -> dict[str, kbqd.Estimate]:
    found = {
        "location": effects.superiority(x, y),
        "spread": effects.spread_ratio(x, y),
        "share": effects.share_difference(1.0 * (x > _HIGH), 1.0 * (y > _HIGH)),
    }
    return {name: kbqd.Estimate(e.value, interval=(e.low, e.high)) for name, e in found.items()}


@cache
def true_effects(law: str) -> dict[str, float]:
    """By the midpoint rule on the quantiles."""
    first, second = LAWS[law]
    x, y = (each.ppf((np.arange(10**5) + 0.5) / 10**5) for each in LAWS[law])
    return {
        "location": np.mean(second.cdf(x) + second.cdf(x - 1e-9)) / 2,
        "spread": np.abs(x - first.median()).mean() / np.abs(y - second.median()).mean(),
        "share": first.sf(_HIGH) - second.sf(_HIGH),
    }


def study(out: str, replications: int, **keys: object) -> kbqd.StudyResults:
    truth = {
        name: lambda law, name=name: true_effects(law)[name] for name in true_effects("normal")
    }
    design = {"sizes": SIZES, "vary": {"law": list(LAWS)}, "estimators": three_effects}
    return kbqd.run_study(two_groups, truth=truth, N=replications, out=out, **design | keys)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        coverage = study(folder, 10_000).performance.query("measure == 'coverage'")
    table = coverage.pivot(index=["output", "sizes"], columns="law", values="value")
    print(table[list(LAWS)].to_string(float_format="{:.3f}".format))
    print("failures:", coverage["failures"].sum())
