"""The convention that `experiments/NAME` is drawn into `figures/NAME`."""

from pathlib import Path

_EXPERIMENTS = "experiments"


def figures_folder(results: Path) -> Path:
    if results.parent.name == _EXPERIMENTS:
        return results.parent.parent / "figures" / results.name
    return results / "figures"


def public_name(results: Path) -> str:
    """The folder as a published page may name it, without the folders above."""
    results = results.resolve()
    return f"{_EXPERIMENTS if results.parent.name == _EXPERIMENTS else '.'}/{results.name}"
