"""The keys of a config, and their values: by its layers, `cases`, its profile and the limits."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Family, Output, most_resamples
from kbqd.model.plugins import known_settings
from kbqd.results.measuring.measures import MEASURES
from kbqd.study.problems import Problem
from kbqd.validation import MAX_DRAWN_ROWS

Layer = dict[str, Any]
"""The root of a config, one of its grids, a scenario, or `common`."""
Grid = dict[str, list[Any]]
"""The values of each grid key."""

GRID_KEYS: dict[str, valid.Check] = {
    "k": valid.whole(2),
    "n": valid.whole(2),
    "d": valid.whole(1),
    "effect": valid.real(),
    "tests": valid.name,
    "N": valid.whole(1),
    "alpha": valid.level,
}
"""Those that every study has. The settings of its tests are grid keys too."""
OF_ESTIMATES = ("estimators", "metrics", "truth", "null_value")
_OF_A_DESIGN = (
    "sizes",
    "problem",
    "cases",
    "parameters",
    "vary",
    "methods",
    "keep_pvalues",
    "mcse",
)
RUN_KEYS = ["seed", "out", "n_jobs", "block_seconds", "shards", "shard", "retry_failed", "dry_run"]
ROOT_KEYS = ["scenario", "grids", "analyses", "methods", "common", "profile", "labels", *RUN_KEYS]
Groups = tuple[int, int, tuple[int, ...]]
"""k, n, and the sizes if they were given as such."""
_REPLACES = {"sizes": ["k", "n"], "n": ["sizes"]}
_LIMITS = ("max_n", "max_N", "min_N", "work_per_cell")
MAX_JOBS = 100_000
MAX_VALUES_OF_A_KEY = 100_000
MAX_VALUES_OF_A_FAMILY = 5 * 10**8
_MAX_CELLS = 1_000_000


class Case(NamedTuple):
    """One row of `cases`, or a whole grid that has none."""

    layers: list[Layer]
    """The root, the grid and the scenario, with the row merged in. The first to set a key wins."""
    common: Layer
    row: Layer
    """The grid keys that the row sets."""
    parameters: Collection[str]
    """The names of its parameters."""

    @property
    def with_common(self) -> list[Layer]:
        return [*self.layers, self.common]

    def given_keys(self) -> set[str]:
        """Those of the grid and the problem that the user has set, anywhere."""
        found = {key for layer in self.with_common for key in layer if layer[key] is not None}
        return found.intersection([*grid_keys(), "sizes", "problem"])


def grid_keys() -> list[str]:
    return [*GRID_KEYS, *known_settings()]


def layer_keys() -> list[str]:
    """What a scenario, a grid and the root may all set."""
    return [*grid_keys(), *OF_ESTIMATES, *_OF_A_DESIGN]


def as_list(value: Any) -> list[Any]:
    """A key takes a value or a list."""
    return value if isinstance(value, list) else [value]


def first_set(key: str, layers: list[Layer]) -> Any:
    for layer in layers:
        if (value := layer.get(key)) is not None:
            return value
    return None


def grid_of(layers: list[Layer], problem: Problem) -> Grid:
    """Each key from the first layer that sets it. `groups` stands for k, n and sizes."""
    grid = {key: values_of(key, layers) for key in GRID_KEYS if key not in ("k", "n", "tests")}
    if not problem.has_sizes and first_set("sizes", layers) is not None:
        raise InputError(f"the samples of the problem {problem.name} have no sizes: give n")
    if problem.name == ANY_DATA:
        given = [key for key in "kn" if first_set(key, layers) is not None]
        counts, sizes = (values_of(key, layers) if key in given else [] for key in "kn")
        return grid | {"groups": list(product(counts or [1], sizes or [0], [()]))}
    if problem.k is None:
        return grid | {"groups": _groups(layers)}
    if (k := first_set("k", layers)) not in (None, problem.k, [problem.k]):
        raise InputError(f"the problem {problem.name} has k = {problem.k}, not {k}: leave k out")
    return grid | {"groups": [(problem.k, n, ()) for n in values_of("n", layers)]}


def values_of(key: str, layers: list[Layer]) -> list[Any]:
    value, check = first_set(key, layers), GRID_KEYS.get(key, valid.name)
    values = [] if value is None else as_list(value)
    may_be_absent = key in OF_ESTIMATES or (key == "N" and value is None)
    if not values and not may_be_absent:
        raise InputError(f"{key} needs at least one value")
    return list(dict.fromkeys(check(key, value) for value in values))


def listed_methods(layers: list[Layer]) -> dict[str, list[str]]:
    """The names under `tests`, `estimators` and `metrics`."""
    names = {key: values_of(key, layers) for key in ("estimators", "metrics")}
    if not any(names.values()):
        return {"tests": values_of("tests", layers)}
    # Tests from further down were not chosen with any estimator in mind.
    last = max(at for at, layer in enumerate(layers) if any(layer.get(key) for key in names))
    layers = layers[: last + 1]
    return {"tests": values_of("tests", layers) if first_set("tests", layers) else [], **names}


def targets_of(layers: list[Layer]) -> tuple[tuple[str, float], ...]:
    """The key `mcse`, as a demand holds it."""
    given, check = first_set("mcse", layers), valid.real("a number above 0", lambda e: e > 0)
    if not isinstance(given, dict):
        return () if given is None else (("", check("mcse", given)),)
    valid.mapping("mcse", given, MEASURES)
    return tuple((name, check(f"mcse.{name}", target)) for name, target in given.items())


def covering(rows: Sequence[Mapping[Any, Any]], count: int) -> list[int]:
    """The places of at most `count` rows: the first, the last, and some with further levels.

    Factors of few levels come first, as each of their levels may be a branch in the user's code.
    """
    if len(rows) <= count:
        return list(range(len(rows)))
    factors: dict[Any, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, row in enumerate(rows):
        for factor, level in row.items():
            factors[factor][str(level)].append(place)
    chosen = {0, len(rows) - 1}
    for levels in sorted(factors.values(), key=len):
        for places in levels.values():
            if len(chosen) < count and chosen.isdisjoint(places):
                chosen.add(places[0])
    return sorted(chosen)


def _groups(layers: list[Layer]) -> list[Groups]:
    """From k and n, or from `sizes`, unless a layer above those sets n."""
    depths = [depth for depth, layer in enumerate(layers) if layer.get("sizes") is not None]
    if not depths:
        return list(product(values_of("k", layers), values_of("n", layers), [()]))
    above, own = layers[: depths[0]], layers[depths[0]]
    designs = _sizes(own["sizes"])
    counts = list(dict.fromkeys(map(len, designs)))
    if own.get("n") is not None:
        raise InputError("sizes stands in place of k and n: give n or sizes, not both")
    if first_set("n", above) is not None:
        counts = values_of("k", [*above, {"k": counts}])
        return list(product(counts, values_of("n", above), [()]))
    given = values_of("k", [*above, own, {"k": counts}])
    if set(given) != set(counts):
        raise InputError(f"sizes stands in place of k and n, and has {counts} groups, not {given}")
    return [(len(sizes), max(sizes), sizes) for sizes in designs]


def _sizes(value: Any) -> list[tuple[int, ...]]:
    is_nested = isinstance(value, list) and any(isinstance(item, list) for item in value)
    designs = value if is_nested else [value]
    if not all(isinstance(sizes, list) and len(sizes) > 1 for sizes in designs):
        raise InputError(
            f"sizes lists the rows of two or more groups, as in [[20,80],[50,50]], not {value!r}"
        )
    check = partial(valid.whole(2), "each size")
    return list(dict.fromkeys(tuple(map(check, sizes)) for sizes in designs))


def each_case(layers: list[Layer], common: Layer) -> Iterator[Case]:
    """Each row is merged into the first of the layers that has `cases`."""
    depth = next((at for at, layer in enumerate(layers) if layer.get("cases") is not None), None)
    if depth is None:
        yield Case(layers, common, row={}, parameters=())
        return
    rows = layers[depth]["cases"]
    if not isinstance(rows, list) or not rows or not all(isinstance(row, dict) for row in rows):
        raise InputError(
            f"cases lists rows, as in [{{n: 10, sd: 1}}, {{n: 20, sd: 3}}], not {rows!r}"
        )
    of_the_grid = {*grid_keys(), "sizes"}
    for row in rows:
        keys = {key: value for key, value in row.items() if key in of_the_grid}
        parameters = _parameters({key: value for key, value in row.items() if key not in keys})
        merged = _merged(layers[depth], keys, parameters)
        yield Case([*layers[:depth], merged, *layers[depth + 1 :]], common, keys, parameters)


def _parameters(named: Layer) -> dict[str, Any]:
    """A row names them beside the grid's keys, or under `parameters`."""
    nested = named.pop("parameters") if isinstance(named.get("parameters"), dict) else {}
    if wrong := [key for key in named if key in (*_OF_A_DESIGN, *ROOT_KEYS)]:
        raise InputError(f"a row of cases may set grid keys, sizes and parameters, not {wrong[0]}")
    return named | nested


def _merged(layer: Layer, keys: Layer, parameters: dict[str, Any]) -> Layer:
    replaced = {other: None for key in keys for other in _REPLACES.get(key, [])}
    vary = valid.mapping("vary", layer.get("vary") or {})
    # As a factor of one level, which may itself be a list.
    return layer | replaced | keys | {"vary": vary | {k: [v] for k, v in parameters.items()}}


class Profile:
    """How a profile cuts a grid down. What the command line sets is never cut."""

    def __init__(self, config: Layer, grid: Layer) -> None:
        tier = "supplement" if grid.get("supplement") else "main"
        given = valid.mapping(f"profile.{tier}", config["profile"].get(tier, {}), _LIMITS)
        check = valid.whole(1)
        self.limits = {k: 0 if given.get(k) is None else check(k, given[k]) for k in _LIMITS}
        """Zero for none."""
        if config.get("n") is not None or config.get("sizes") is not None:
            self.limits["max_n"] = 0
        if config.get("N") is not None:
            self.limits["max_N"] = self.limits["work_per_cell"] = 0

    def groups(self, groups: list[Groups]) -> list[Groups]:
        """The sizes within the profile's limit. The smallest n is kept in any case."""
        if not self.limits["max_n"]:
            return groups
        largest = max(self.limits["max_n"], min(n for _, n, _ in groups))
        return [design for design in groups if design[1] <= largest]

    def replications(self, wanted: int, work: float) -> int:
        """`work` is that of one replication of one cell."""
        if work and self.limits["work_per_cell"]:
            affordable = int(self.limits["work_per_cell"] / work)
            wanted = min(wanted, max(affordable, self.limits["min_N"], 1))
        return min(wanted, self.limits["max_N"] or wanted)


def check_cells(count: int) -> None:
    if count > _MAX_CELLS:
        raise InputError(f"a grid has {count:,} cells, and the limit is {_MAX_CELLS:,}")


def check_size(family: Family, n_cells: int, outputs: Sequence[Output], count: int) -> None:
    rows, resamples = family.k * family.n, most_resamples(outputs)
    for what, size, limit in [
        ("k", family.k, 1000),
        ("n", family.n, 10**7),
        ("d", family.d, 10**6),
        ("B", resamples, 10**6),
        ("N", count, 10**7),
        ("k × n × d", rows * family.d, 10**8),
        ("k × n × B", rows * resamples, MAX_DRAWN_ROWS),
        ("N × the rates of one k, n and d", count * n_cells * len(outputs), MAX_VALUES_OF_A_FAMILY),
    ]:
        if size > limit:
            raise InputError(f"{what} is {size:,}, and the limit is {limit:,}")
