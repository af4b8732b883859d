"""The work that a command line of `kbqd run` asks for."""

from kbqd.model.cells import Task
from kbqd.study.design.builder import study_of
from kbqd.study.design.compose import config_with
from kbqd.study.plan.blocks import whole_tasks
from kbqd.study.usercode.fingerprints import Fingerprints


def tasks_of(overrides: str) -> list[Task]:
    config = config_with(overrides.split())
    return whole_tasks(study_of(config, Fingerprints()).demands)
