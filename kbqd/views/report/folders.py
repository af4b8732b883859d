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


def name_in_commands(results: Path) -> str:
    """From where the user stands. For a folder elsewhere, that would publish the folders above."""
    return _from_here(results) or public_name(results)


def is_from_here(results: Path) -> bool:
    return _from_here(results) is not None


def _from_here(results: Path) -> str | None:
    here, whole = Path.cwd().resolve(), results.resolve()
    if whole.is_relative_to(here):
        results = whole.relative_to(here)
    elif results.is_absolute():
        return None
    name = results.as_posix()
    return name if name.startswith((f"{_EXPERIMENTS}/", ".")) else f"./{name}"
