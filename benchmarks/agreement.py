"""How often the sweep path decides otherwise than the exact one: python -m benchmarks.agreement"""

import joblib
import pandas as pd

from kbqd.cli.composing import job_configs
from kbqd.study import design, planning
from kbqd.study.cells import Task
from kbqd.study.compute import compute

# Every scenario of the paper, with all 25 h. The exact path is too slow for many large cells.
DESIGNS = [
    "study=asymmetric n=50 N=100",
    "study=asymmetric n=500 N=4",
    "scenario=skew_normal n=100 N=25 tests=[tn,trace,auto,energy,mmd] B=150",
    "study=gaussian n=100 N=10 effect=[0,0.1,0.2,0.3]",
    "study=[cauchy,t4] n=50 N=4 effect=[0,0.3,0.6]",
    "scenario=cauchy_type2 k=3 n=200 N=4 effect=[0,0.3]",
]


def differences(task: Task) -> pd.DataFrame:
    swept, exact = (compute(task, exact=flag, catch=False).values for flag in (False, True))
    return pd.DataFrame(
        {
            "test": [output.test for output in task.outputs],
            "decisions": swept.shape[0] * swept.shape[1],
            "differ": (swept != exact).sum(axis=(0, 1)),
        }
    )


if __name__ == "__main__":
    configs = [job_configs(words.split(), multirun=False)[0] for words in DESIGNS]
    tasks = [task for config in configs for task in planning.whole_tasks(design.demands(config))]
    found = joblib.Parallel(-1)(map(joblib.delayed(differences), tasks))
    table = pd.concat(found).groupby("test").sum()
    print(table.assign(**{"in 500": (500 * table["differ"] / table["decisions"]).round(2)}))
    if (500 * table["differ"] > table["decisions"]).any():
        raise SystemExit("more than 1 decision in 500 differs")
