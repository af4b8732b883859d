import pytest

from benchmarks.designs import tasks_of
from kbqd.study.plan.blocks import cut_into_shards
from kbqd.study.plan.cost import task_seconds


@pytest.mark.parametrize(
    "overrides", ["study=all profile=paper", "scenario=t4_type1 k=5 n=3000 d=2 effect=0"]
)
def test_shards_cost_about_the_same_and_cover_everything_once(overrides):
    tasks = tasks_of(overrides)
    shards = cut_into_shards(tasks, 50)
    costs = [sum(map(task_seconds, shard)) for shard in shards]
    assert max(costs) < 1.15 * min(costs)

    def replications(blocks):
        return sorted(
            (b.family, len(b.cells), len(b.outputs), i)
            for b in blocks
            for i in range(b.start, b.stop)
        )

    assert replications(block for shard in shards for block in shard) == replications(tasks)
