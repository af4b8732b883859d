"""Finds scenarios whose samples are paired, though they are studied as independent groups.

If the samples are independent, one of them resembles its partner no more than it does that of any
other replication. This holds whatever their rows have in common by design, such as a trend.
"""

import time
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.stats import rankdata

from kbqd.core.arrays import Floats
from kbqd.results.store.cells import Cell, Family, Task
from kbqd.study.plan.timings import parts_by_function
from kbqd.study.problems.base import Samples, cut
from kbqd.study.simulate.faults import tolerating_failure
from kbqd.study.simulate.samples import drawing_apart
from kbqd.study.simulate.work import Note

_DRAWS, _SECONDS = 100, 1.5  # for one cell
_ROWS, _COLUMNS, _SAMPLES = 200, 10, 4
_CRITICAL = 5.5  # standard errors, for about one false alarm in a million scenarios
_FEWEST_DRAWS = 12  # fewer could not reach that


def paired_rows(tasks: Sequence[Task], names: Collection[str], note: Note) -> list[str]:
    """A warning for each of the user's scenarios, among `names`, whose rows are paired."""
    found: dict[str, bool] = {}
    deadline = time.monotonic() + 2 * _SECONDS
    for families in parts_by_function(tasks).values():
        family = next((f for f in families if f.n >= 20), list(families)[-1])
        cells, outputs = families[family][0]
        name = cells[0].scenario.name
        is_done = found.get(name) or (name in found and time.monotonic() > deadline)
        if not outputs and name in names and not is_done:
            note(f"the scenario {name}", str(family))
            whole = family._replace(sizes=())  # thinning would shift the rows
            ends = dict.fromkeys([cells[-1], cells[0]])
            found[name] = any(_are_paired(list(_draws(whole, cell))) for cell in ends)
    return [
        f"in the scenario {name}, row i of one sample depends on row i of another, but the study "
        'takes them for independent groups. Give it problem="paired", or problem="independence" '
        'to test that dependence, or problem="k_sample" if this is meant'
        for name, is_paired in found.items()
        if is_paired
    ]


def _draws(family: Family, cell: Cell) -> Iterator[Samples]:
    began = time.monotonic()
    with drawing_apart(family, cell) as draw:
        for index in range(_DRAWS):
            with tolerating_failure():
                samples = cut(*draw(index))
                kept = [*samples[:-1][: _SAMPLES - 1], samples[-1]]
                yield [sample[:_ROWS, :_COLUMNS].copy() for sample in kept]
            if time.monotonic() - began > _SECONDS * min(1, (index + 3) / _FEWEST_DRAWS):
                return


def _are_paired(draws: list[Samples]) -> bool:
    distinct = len({np.concatenate(samples).tobytes() for samples in draws})
    if len(draws) < _FEWEST_DRAWS or 2 * distinct < len(draws):  # repeats have their own warning
        return False
    n = min(len(sample) for samples in draws for sample in samples)
    # (samples, draws, rows, columns). Ranks remove what a whole draw shares, such as a random mean.
    values = np.array([[sample[:n] for sample in samples] for samples in draws]).swapaxes(0, 1)
    ranks = rankdata(values, axis=2) - (n + 1) / 2
    return any(
        abs(_resemblance(first, second)) > _CRITICAL
        for scores in (ranks, np.abs(ranks))  # the second shows a subject's own spread
        for first, second in combinations(scores, 2)
    )


def _resemblance(first: Floats, second: Floats) -> float:
    """The mean rank of each draw's own partner among those of all draws, in standard errors."""
    count = len(first)
    a, b = ((scores - scores.mean(axis=0)).reshape(count, -1) for scores in (first, second))
    own = np.diagonal(rankdata((a @ b.T).round(6), axis=1))
    return float((own.mean() / (count + 1) - 0.5) * np.sqrt(12 * count))
