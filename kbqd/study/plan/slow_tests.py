"""Says which of the user's tests cannot take the fast way, where that costs much."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

from kbqd.results.store.cells import Output, Task
from kbqd.study.methods.batches import DRAWS_RANDOM_NUMBERS
from kbqd.study.plan.shortcuts import SLOW_CALL, takes_batches
from kbqd.study.plan.timings import Timings, parts_by_function
from kbqd.wording import duration, listed

_WORTH_SAYING, _SHARE_OF_THE_RUN = 3.0, 0.1  # seconds, and a share


def slow_tests(tasks: Sequence[Task], timings: Timings) -> Iterator[str]:
    steps, total = _steps(tasks), sum(map(timings.seconds, tasks)) if timings.measured else 0
    seconds: dict[tuple[str, str], float] = defaultdict(float)
    for task in tasks if steps else ():
        shortcuts = timings.shortcuts(task)
        for key, spent in timings.seconds_by_function(task).items():
            if key not in steps or shortcuts.get(key, 1) > 1:
                continue
            # A slow call would be as slow in a batch.
            if steps[key].is_kernel or timings.of_one_call(key, task.family) < SLOW_CALL:
                seconds[steps[key].test, _cause(steps[key], timings)] += spent
    for (test, cause), spent in seconds.items():
        if cause and spent > max(_WORTH_SAYING, _SHARE_OF_THE_RUN * total):
            yield f"The test {test} takes about {duration(spent)} on one core. {cause}."


def broken_declarations(tasks: Sequence[Task], timings: Timings) -> Iterator[str]:
    """A warning for each test that has `batched: true`, and yet fails in batches."""
    steps = _steps(tasks) if timings.unbatched else {}
    reasons = {steps[key].test: why for key, why in timings.unbatched.items() if steps[key].batched}
    for test, why in reasons.items():
        if why != DRAWS_RANDOM_NUMBERS:
            yield f"the test {test} has `batched: true`, but {why}; so it gets batches of one"


def _steps(tasks: Sequence[Task]) -> dict[Hashable, Output]:
    parts = {key: next(iter(of.values()))[0] for key, of in parts_by_function(tasks).items()}
    return {key: outputs[0] for key, (_, outputs) in parts.items() if outputs}


def _cause(output: Output, timings: Timings) -> str:
    if output.is_kernel:
        rough = listed(sorted(timings.rough[output.test]))
        said = f"Its kernel is too rough for the bins at h = {rough}, and takes the exact path"
        return said if rough else ""
    if why := timings.unbatched.get(output.step):
        return f"It is not called in batches, as {why}"
    if output.batched is None and not takes_batches(output):
        return (
            "It could be much faster in batches: give it an argument `axis`, or a leading axis "
            "and the key `batched: true`"
        )
    return ""
