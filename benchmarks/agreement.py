"""How often the binned path decides otherwise than the exact one: python -m benchmarks.agreement"""

import joblib
import pandas as pd

from benchmarks.designs import tasks_of
from kbqd.model.cells import Task
from kbqd.shipped.sharing import EXACT
from kbqd.study.simulate.block import compute

# Every scenario of the paper, and unequal groups, with all 25 h. Then two kernels of a user's.
# The exact path is too slow for many large cells.
DESIGNS = [
    "study=asymmetric n=50 N=100",
    "study=asymmetric n=500 N=4",
    "scenario=skew_normal n=100 N=25 tests=[tn,trace,auto,energy,mmd] B=150",
    "study=gaussian n=100 N=10 effect=[0,0.1,0.2,0.3]",
    "study=[cauchy,t4] n=50 N=4 effect=[0,0.3,0.6]",
    "scenario=cauchy_type2 k=3 n=200 N=4 effect=[0,0.3]",
    "scenario=cauchy_type2 sizes=[[30,70],[25,45,50],[8,60,60]] d=[2,6] N=12 effect=[0,0.3,0.6]",
    "scenario=lognormal sizes=[[20,80],[150,350]] N=12",
    *(
        f"{cells} tests=[laplace,imq] +methods.laplace.kernel=benchmarks.users_tests.laplace "
        "+methods.imq.kernel=benchmarks.users_tests.inverse_multiquadric"
        for cells in (
            "study=asymmetric n=50 N=10",
            "scenario=t4_type1 k=3 n=100 d=[2,10] N=6 effect=[0,0.15,0.3]",
            "scenario=cauchy_type2 sizes=[[50,50],[25,45,50]] d=[2,6] N=8 effect=[0,0.3,0.6]",
        )
    ),
]


def disagreements(designs: list[str], n_jobs: int) -> pd.DataFrame:
    """For each test, the number of decisions and of those that differ."""
    tasks = [task for overrides in designs for task in tasks_of(overrides)]
    found = joblib.Parallel(n_jobs)(map(joblib.delayed(_by_output), tasks))
    return pd.concat(found).groupby("test").sum()


def _by_output(task: Task) -> pd.DataFrame:
    paths = frozenset[str](), frozenset([EXACT])
    binned, exact = (compute(task, flags=flags, catch=False).values for flags in paths)
    return pd.DataFrame(
        {
            "test": [output.method.name for output in task.outputs],
            "decisions": binned.shape[0] * binned.shape[1],
            "differ": (binned != exact).sum(axis=(0, 1)),
        }
    )


if __name__ == "__main__":
    table = disagreements(DESIGNS, n_jobs=-1)
    print(table.assign(**{"in 500": (500 * table["differ"] / table["decisions"]).round(2)}))
    if (500 * table["differ"] > table["decisions"]).any():
        raise SystemExit("more than 1 decision in 500 differs")
