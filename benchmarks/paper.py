"""The paper's tasks here and at a released commit, a few replications of each, in turn.

Each side runs this file in a process, which times the tasks whose names it is sent. So that part
may use only what both have.
"""

import json
import subprocess
import sys
import time
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.designs import tasks_of
from kbqd.study.simulate.block import compute

WHOLE, SKEW_NORMAL = "the whole paper", "the skew-normal with its competitors"
_SECONDS = 0.15  # of each task, at least


def estimates(sides: list[dict[str, str]]) -> dict[str, list[float]]:
    """For each part of the paper, the processor seconds of each side, which is an environment."""
    totals: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(sides))
    with ExitStack() as stack:
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        words = [sys.executable, "-P", Path(__file__)]
        servers = [stack.enter_context(subprocess.Popen(words, env=e, **pipes)) for e in sides]
        names, *_ = (_asked(server, "names") for server in servers)
        for name, (part, count) in names.items():
            for side, seconds in enumerate(_seconds_for_one(servers, name)):
                totals[WHOLE][side] += count * seconds
                totals[part][side] += count * seconds
    return dict(totals)


def _seconds_for_one(servers: list[Any], name: str) -> Iterator[float]:
    """A first replication may compile. The decisions must agree, or no time would mean much."""
    slowest = max(_asked(server, name, 1)[0] for server in servers)
    count = max(int(_SECONDS / slowest), 1)
    turns = [[_asked(server, name, count) for server in servers] for _ in range(2)]
    if len({checksum for turn in turns for _, checksum in turn}) > 1:
        raise SystemExit(f"the decisions differ in {name}")
    return (min(seconds for seconds, _ in side) / count for side in zip(*turns))


def _asked(server: Any, *question: object) -> Any:
    print(json.dumps(question), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def _part_of(task: Any) -> str:
    is_skewed = task.family.distribution == "skew_normal"
    return SKEW_NORMAL if is_skewed else f"its cells with n = {task.family.n}"


def _timed(task: Any, count: int) -> tuple[float, int]:
    """Less the time to set a block up, which a real one spreads over many replications."""
    times = [time.process_time()]
    for stop in (task.start, task.start + count):
        block = compute(task._replace(stop=stop), catch=False)
        times.append(time.process_time())
    setting_up, in_all = times[1] - times[0], times[2] - times[1]
    decisions = block.values[..., [output.value == "reject" for output in task.outputs]]
    return max(in_all - setting_up, 1e-6), zlib.crc32(decisions.tobytes())


def _serve() -> None:
    try:
        from kbqd.study.simulate.memory import keeping_freed_memory
    except ImportError:
        from kbqd.engines.threads import keeping_freed_memory

    tasks = {}
    for task in tasks_of("study=all profile=paper"):
        cells = [(cell.scenario.name, cell.effect) for cell in task.cells]
        tasks[f"{task.family.folder} {cells} from {task.start}"] = task
    with keeping_freed_memory(), threadpool_limits(1):
        for name, *count in map(json.loads, sys.stdin):
            parts = {key: (_part_of(task), task.stop - task.start) for key, task in tasks.items()}
            print(json.dumps(_timed(tasks[name], *count) if count else parts), flush=True)


if __name__ == "__main__":
    _serve()
