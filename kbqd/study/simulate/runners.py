"""Finds the runner of each method."""

from collections import defaultdict
from collections.abc import Iterable

from kbqd.model.cells import Method, Output
from kbqd.model.plugins import plug_in_of
from kbqd.study.methods.base import Procedure
from kbqd.study.simulate.runner import Runner
from kbqd.study.simulate.user_runner import UserRunner

_OF_USERS = UserRunner()


def runner_of(method: Method) -> Runner:
    plug_in = plug_in_of(method)
    return plug_in.runner() if plug_in else _OF_USERS


def procedure_of(method: Method) -> Procedure:
    return runner_of(method).procedure(method)


def by_runner(outputs: Iterable[Output]) -> dict[Runner, list[Output]]:
    runners: dict[Method, Runner] = {}
    found = defaultdict(list)
    for output in outputs:
        if output.method not in runners:
            runners[output.method] = runner_of(output.method)
        found[runners[output.method]].append(output)
    return found
