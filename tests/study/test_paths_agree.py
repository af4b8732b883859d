"""The sweep path against the exact one. benchmarks/agreement.py does this at a larger scale."""

import numpy as np
from support import assert_rate

from kbqd.cli.composing import job_configs
from kbqd.study import design, planning
from kbqd.study.compute import compute


def test_at_most_one_decision_in_500_differs():
    demands, differences = [], {}
    for studies in ("study=asymmetric N=10", "study=[gaussian,cauchy] effect=[0,0.5] N=3"):
        words = [*studies.split(), "n=40", "h=[0.2,0.6,2.2,9.8]"]
        demands += design.demands(job_configs(words, multirun=False)[0])
    for task in planning.whole_tasks(demands):
        swept, exact = (compute(task, exact=flag, catch=False).values for flag in (False, True))
        for place, output in enumerate(task.outputs):
            differences.setdefault(output.test, []).append((swept != exact)[..., place].ravel())
    assert len(differences) >= 5
    for differs in map(np.concatenate, differences.values()):
        assert_rate(differs.sum(), len(differs), 0, 1 / 500)
