"""How a profile cuts a grid down. What the command line sets is never cut."""

from dataclasses import dataclass

from kbqd import validation as valid
from kbqd.results.store.cells import Family
from kbqd.study.grids import Groups, Layer

_LIMITS = ("max_n", "max_N", "min_N", "work_per_cell")


@dataclass(frozen=True)
class Profile:
    limits: dict[str, int]
    """Zero for none."""

    @staticmethod
    def check(config: Layer) -> None:
        keys = ["name", "main", "supplement", "timing", "selection_replications"]
        valid.mapping("profile", config["profile"], keys)

    @classmethod
    def of(cls, config: Layer, grid: Layer) -> "Profile":
        tier = "supplement" if grid.get("supplement") else "main"
        given = valid.mapping(f"profile.{tier}", config["profile"][tier], _LIMITS)
        check = valid.whole(1)
        limits = {key: 0 if given.get(key) is None else check(key, given[key]) for key in _LIMITS}
        if config["n"] is not None or config.get("sizes") is not None:
            limits["max_n"] = 0
        if config["N"] is not None:
            limits["max_N"] = limits["work_per_cell"] = 0
        return cls(limits)

    def groups(self, groups: list[Groups]) -> list[Groups]:
        """The sizes within the profile's limit. The smallest n is kept in any case."""
        if not self.limits["max_n"]:
            return groups
        largest = max(self.limits["max_n"], min(n for _, n, _ in groups))
        return [design for design in groups if design[1] <= largest]

    def replications(self, wanted: int, family: Family, resamples: int) -> int:
        if self.limits["work_per_cell"]:
            affordable = int(self.limits["work_per_cell"] / (family.n_rows**2 / 2 * resamples))
            wanted = min(wanted, max(affordable, self.limits["min_N"], 1))
        return min(wanted, self.limits["max_N"] or wanted)
