"""How often the omnibus test reports an aspect that does not differ: make findings

The last group is shifted in every design, and with `scale` also wider.
"""

import tempfile
import warnings
from functools import lru_cache, partial

import numpy as np

import kbqd

LAWS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "Cauchy": lambda rng, shape: rng.standard_cauchy(shape),
    "lognormal": lambda rng, shape: rng.lognormal(size=shape),
    "ratings": lambda rng, shape: rng.choice(5, shape, p=[0.15, 0.35, 0.25, 0.15, 0.1]),
    "Poisson": lambda rng, shape: rng.poisson(1.5, shape),
    "zero-inflated": lambda rng, shape: rng.exponential(2, shape) * (rng.random(shape) < 0.5),
}
# For each group, its rows in each block.
DESIGNS = {
    "50, 50": [[50], [50]],
    "100, 15": [[100], [15]],
    "30, 60, 20": [[30], [60], [20]],
    "centres": [[40, 25, 8], [8, 25, 40]],
    "pairs": [[1] * 40, [1] * 40],
}
ASPECTS = ("spread", "shape", "dependence")


def shifted(
    rng: np.random.Generator,
    *,
    k: int,
    n: int,
    d: int,
    effect: float,
    law: str,
    design: str,
    scale: float,
) -> list[np.ndarray]:
    """The last column holds the blocks, which lie far apart. It ignores n."""
    samples, levels = [], 4 * rng.normal(size=(len(DESIGNS[design][0]), d - 1))
    for group, counts in enumerate(DESIGNS[design], 1):
        blocks = np.repeat(np.arange(len(counts)), counts)
        values = LAWS[law](rng, (len(blocks), d - 1))
        values = effect + scale * values if group == k else values
        samples.append(np.column_stack([values + levels[blocks].round(), blocks]))
    return samples


def finds(*samples: np.ndarray, aspect: str) -> bool:
    return aspect in _aspects_found(
        tuple(sample.tobytes() for sample in samples), samples[0].shape[1]
    )


@lru_cache(maxsize=16384)  # one test serves all aspects
def _aspects_found(contents: tuple[bytes, ...], width: int) -> set[str]:
    samples = [np.frombuffer(content).reshape(-1, width) for content in contents]
    blocks = [sample[:, -1] for sample in samples] if samples[0][:, -1].any() else None
    with warnings.catch_warnings(action="ignore", category=kbqd.KbqdWarning):
        result = kbqd.omnibus_test(
            *(s[:, :-1] for s in samples), blocks=blocks, units=False, n_resamples=199, rng=0
        )
    return set(result.findings.query("reject")["aspect"])


def study(out: str, replications: int, **keys: object) -> kbqd.StudyResults:
    cases = [
        {"design": name, "k": len(groups), "d": 3, "scale": 1} for name, groups in DESIGNS.items()
    ]
    cases.append({"design": "100, 15", "k": 2, "d": 2, "scale": 3})
    tests = {aspect: {"decision": partial(finds, aspect=aspect)} for aspect in ASPECTS}
    design = {
        "cases": cases,
        "vary": {"law": list(LAWS)},
        "n": 50,
        "effect": 2,
        "problem": "k_sample",
    }
    return kbqd.run_study(shifted, tests=tests, N=replications, out=out, **design | keys)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        rates = study(folder, 400).rates
    table = rates.pivot(index=["scale", "test", "design"], columns="law", values="rate")
    print(table[list(LAWS)].to_string(float_format="{:.3f}".format))
