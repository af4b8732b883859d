"""Studies of users' tests and kernels, each beside what a user would write without kbqd.

Our side is a whole call of `run_study`, with its checks, its stored blocks and its tables.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import kbqd
from benchmarks.release import shifted, shifted_in_batches, whole_call
from kbqd.model.cells import Family

CASES = [
    {"n": n, "effect": effect, "sd": sd / 10}
    for n, effect, sd in product(range(10, 60, 2), (0, 0.5), range(10, 30))
]
_calls: list[int] = []


class Contest(NamedTuple):
    work: str
    ours: Callable[[], object]
    peer_name: str
    peer: Callable[[], object]
    per: int = 1
    """The times are shown for one of so many replications."""


def unequal_spreads(
    rng: np.random.Generator, *, n: int, effect: float, sd: float
) -> list[np.ndarray]:
    return [rng.normal(size=n), rng.normal(effect, sd, size=n)]


def gap_of_means(x: np.ndarray, y: np.ndarray, axis: int) -> np.ndarray:
    return np.abs(x.mean(axis) - y.mean(axis))


def laplace(r: np.ndarray, h: float) -> np.ndarray:
    return np.exp(-r / h)


def inverse_multiquadric(r: np.ndarray, h: float) -> np.ndarray:
    return 1 / np.sqrt(1 + (r / h) ** 2)


def contests() -> Iterator[Contest]:
    tests, effects = [stats.ttest_ind, stats.mannwhitneyu, stats.brunnermunzel], [0, 0.1, 0.2, 0.3]
    yield Contest(
        "t, Mann-Whitney and Brunner-Munzel, n = 200, four effects, N = 5,000",
        partial(whole_call, tests=tests, n=200, effect=effects, N=5000),
        "`scipy.stats.power`",
        partial(_scipys_power, tests, 200, effects, 5000),
    )
    scenarios = {", batched": {"scenario": shifted_in_batches, "batched": True}, "": {}}
    for (how, scenario), count in product(scenarios.items(), (100_000, 3000)):
        yield Contest(
            f"t and Mann-Whitney, n = 30, two effects, N = {count:,}{how}",
            partial(whole_call, **scenario, tests=tests[:2], n=30, effect=[0, 0.5], N=count),
            "`scipy.stats.power`",
            partial(_scipys_power, tests[:2], 30, [0, 0.5], count),
        )
    yield Contest(
        "t and Mann-Whitney, n = 30, two effects, N = 100,000",
        partial(whole_call, tests=tests[:2], n=30, effect=[0, 0.5], N=100_000),
        "a plain loop on kbqd's streams, with the tests in batches",
        partial(_loop_on_our_streams, tests[:2], 30, [0, 0.5], 100_000),
    )
    loop = "a plain loop with a stream for each replication"
    yield Contest("a t test on 1,000 `cases`, N = 50", _cases_anew, loop, _cases_by_a_loop)
    with TemporaryDirectory() as out:
        _cases(out)
        yield Contest("the same call again", partial(_cases, out), loop, _cases_by_a_loop)
    declared = {"gap": {"statistic": gap_of_means}}
    yield Contest(
        "a replication of a statistic with `axis`, n = 40, B = 499",
        partial(whole_call, tests=declared, n=40, effect=0, B=499, N=2000),
        "`scipy.stats.permutation_test`",
        partial(_scipys_permutations, 40, 499, 2000),
        2000,
    )
    yield Contest(
        "a replication of energy, n = 10, B = 499",
        partial(whole_call, tests="energy", n=10, effect=0, B=499, N=10_000),
        "plain NumPy",
        partial(_energy_by_signs, 10, 499, 10_000),
        10_000,
    )
    for kernel in (laplace, inverse_multiquadric):
        design = partial(whole_call, n=300, effect=0.2, N=200)
        yield Contest(
            f"a replication of the kernel `{kernel.__name__}`, n = 300, 25 h",
            partial(design, tests={"mine": {"kernel": kernel}}),
            "the Gaussian",
            partial(design, tests="tn"),
            200,
        )


def calls_before_a_run() -> Iterator[tuple[str, int]]:
    """Of the scenario, beyond those of the replications."""
    for name, design in [
        ("two cells", {"n": 30, "effect": [0, 0.5], "parameters": {"sd": 2}}),
        ("1,000 `cases`", {"cases": CASES}),
    ]:
        with TemporaryDirectory() as out:
            _calls.clear()
            rates = _study(_counted, out, **design).rates
            yield name, len(_calls) - rates["N"].sum()


def _counted(rng: np.random.Generator, *, n: int, effect: float, sd: float) -> list[np.ndarray]:
    _calls.append(n)
    return unequal_spreads(rng, n=n, effect=effect, sd=sd)


def _study(scenario: Callable[..., object], out: str, **design: Any) -> kbqd.StudyResults:
    keys = {"tests": stats.ttest_ind, "N": 50, "n_jobs": 1, "progress": False}
    return kbqd.run_study(scenario, out=out, **keys, **design)


def _cases(out: str) -> None:
    _study(unequal_spreads, out, cases=CASES)


def _cases_anew() -> None:
    with TemporaryDirectory() as out:
        _cases(out)


def _cases_by_a_loop() -> list[float]:
    """Each case's 50 replications are tested in one call, as a user who wants speed would."""
    rates = []
    for number, case in enumerate(CASES):
        draws = [unequal_spreads(np.random.default_rng([number, i]), **case) for i in range(50)]
        rates.append(np.mean(stats.ttest_ind(*np.stack(draws, axis=1), axis=1).pvalue <= 0.05))
    return rates


def _scipys_power(
    tests: list[Callable[..., object]], n: int, effects: list[float], count: int
) -> None:
    rng = np.random.default_rng(0)
    for test, effect in product(tests, effects):
        draws = rng.normal, partial(rng.normal, effect, 1)
        stats.power(test, draws, (n, n), n_resamples=count, significance=0.05)


def _loop_on_our_streams(
    tests: list[Callable[..., object]], n: int, effects: list[float], count: int
) -> None:
    family, size = Family(1, "shifted", 2, n, 1), 10_000
    for start, effect in product(range(0, count, size), effects):
        streams = family.streams(start, start + size, "data")
        draws = np.array([shifted(rng, k=2, n=n, d=1, effect=effect) for rng in streams])
        for test in tests:
            test(draws[:, 0], draws[:, 1], axis=-1)


def _scipys_permutations(n: int, resamples: int, count: int) -> None:
    rng = np.random.default_rng(0)
    for _ in range(count):
        samples = shifted(rng, k=2, n=n, d=1, effect=0)
        stats.permutation_test(
            samples, gap_of_means, n_resamples=resamples, alternative="greater", rng=rng
        )


def _energy_by_signs(n: int, resamples: int, count: int) -> list[float]:
    rng, given, pvalues = np.random.default_rng(0), np.repeat([1.0, -1.0], n), []
    for _ in range(count):
        pooled = np.concatenate(shifted(rng, k=2, n=n, d=1, effect=0))
        distances = np.abs(pooled[:, None] - pooled)
        signs = rng.permuted(np.tile(given, (resamples, 1)), axis=1)
        as_large = -((signs @ distances) * signs).sum(axis=1) >= -given @ distances @ given
        pvalues.append((1 + as_large.sum()) / (1 + resamples))
    return pvalues
