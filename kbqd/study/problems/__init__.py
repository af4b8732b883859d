"""The kinds of null hypothesis. A scenario's draw goes in, and valid samples or resamples come out.

Read `base` first. Each problem is one module, and one entry below. docs/designs.md defines them.
"""

from kbqd import validation as valid
from kbqd.study.problems.base import Problem
from kbqd.study.problems.independence import Independence
from kbqd.study.problems.k_sample import KSample
from kbqd.study.problems.one_sample import OneSample
from kbqd.study.problems.paired import Paired

_PROBLEMS = {each.name: each for each in (KSample(), Paired(), Independence(), OneSample())}


def problem_named(name: str) -> Problem:
    return _PROBLEMS[valid.one_of(_PROBLEMS)("problem", name)]
