"""Settings: what a study sets for a method, beside the arguments of its function."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kbqd import validation as valid


class Settings(frozenset[tuple[str, Any]]):
    """The value of each setting that applies. Outputs are hashed often, and this keeps its hash."""

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Settings":
        """A setting whose value is None does not apply."""
        return cls((name, value) for name, value in values.items() if value is not None)

    @cached_property
    def by_name(self) -> Mapping[str, Any]:
        return dict(sorted(self))

    def get(self, name: str) -> Any:
        return self.by_name.get(name)

    def without(self, names: Collection[str]) -> "Settings":
        return Settings((name, value) for name, value in self if name not in names)


@dataclass(frozen=True)
class Setting:
    """A key of a study that some methods take, and of which each value gives them an output."""

    name: str
    check: valid.Check
    default: Sequence[Any] = ()
    needs_own_call: bool = True
    """If not, one call of the method serves all its values."""
    default_when_solving: Sequence[Any] = ()
    """For `solve_power`, if that should try fewer values."""


RESAMPLES = Setting("B", valid.whole(1), needs_own_call=False)
"""Their number. Its default depends on α."""
RESAMPLING = "resampling"
"""The name of the setting that says how resamples are drawn."""
