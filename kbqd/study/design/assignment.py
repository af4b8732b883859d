"""Says which function each of the user's keys is meant for, and refuses where that is ambiguous.

A name under `parameters` or `vary` is meant for the functions that name it, the scenario first. So
is a setting such as B, unless one of the study's tests has that setting. Any other key belongs to
the design, and may meet a function's default: see `check_defaults`.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from kbqd.errors import InputError
from kbqd.model.levels import key_of_level
from kbqd.model.plugins import known_settings
from kbqd.study.design.grids import GRID_KEYS, Case, as_list, first_set
from kbqd.study.design.parameters import Levels, Parameters, distinct_levels, levels_in
from kbqd.study.design.stand_ins import stand_in
from kbqd.validation import suggestion
from kbqd.wording import shown


def assign_parameters(
    case: Case, scenario: Parameters, methods: Sequence[Parameters], of_others: Collection[str]
) -> None:
    """`of_others` are the arguments of the study's other scenarios."""
    root, grid, declared = case.layers
    for name, levels in levels_in({"parameters": declared.get("parameters")}):
        scenario.give(name, levels)
    for layer in ({"vary": declared.get("vary")}, grid, root):
        for name, levels in levels_in(layer):
            for owner in _owners(name, scenario, methods, of_others):
                owner.give(name, levels)
    given = case.given_keys()
    for key in known_settings():
        if key in given:
            _assign_setting(key, case, scenario, methods)
    for key in ("k", "n", "d", "effect"):
        # A scenario may mean something else by k or d, unless the study sets that key too.
        is_of_the_grid = key in ("n", "effect") or key in given
        if key in scenario.levels and is_of_the_grid:
            raise InputError(
                f"{scenario.owner} gets {key} from the grid: give {key}=[...] itself, or if it is "
                "meant for a method, set it under that method's own `parameters`"
            )
    for method in methods:
        _keep_apart(method, scenario)


def check_defaults(
    case: Case, scenario: Parameters, methods: Sequence[Parameters], design: Mapping[str, Levels]
) -> None:
    """Refuse a default that stands against a key. `design` has the levels of the keys given."""
    if "alpha" in design and _stands_against(scenario, "alpha", design["alpha"]):
        raise _of_the_study("alpha", "the tests' level", scenario)
    # Several N give a study no more cells, so they must be meant for something else.
    if "N" in case.row or len(as_list(first_set("N", case.layers))) > 1:
        for owner in (scenario, *methods):
            if "N" in owner.named and "N" not in owner.levels:
                raise _of_the_study("N", "the number of replications", owner)
    for method in methods:
        for name, levels in {**design, **scenario.levels}.items():
            if _stands_against(method, name, levels):
                raise _ambiguous_default(method, name)


def _owners(
    name: str, scenario: Parameters, methods: Sequence[Parameters], of_others: Collection[str]
) -> Sequence[Parameters]:
    if scenario.names(name):
        return [scenario]
    if naming := [method for method in methods if method.names(name)]:
        return naming
    if scenario.takes_any:
        return [scenario]
    if taking_any := [method for method in methods if method.takes_any]:
        return taking_any
    if name in of_others:
        return []
    if name in (*GRID_KEYS, *known_settings(), "sizes"):
        hint = f"; if you mean the grid key, give {name}=[...] itself"
    else:
        hint = suggestion(name, [key for owner in (scenario, *methods) for key in owner.named])
    raise InputError(f"neither {scenario.owner} nor a test has a parameter {name!r}{hint}")


def _assign_setting(
    key: str, case: Case, scenario: Parameters, methods: Sequence[Parameters]
) -> None:
    """To the tests that have it, and to the functions that name it."""
    given = first_set(key, case.with_common)
    tests = [method for method in methods if key in method.settings]
    for test in tests:
        test.options.setdefault(key, as_list(given))
    owners = (scenario, *methods)
    naming = [each for each in owners if each.needs(key) or key in each.defaults]
    if first_set(key, case.layers) is None:  # `common` holds only where nothing else does
        naming = [owner for owner in naming if owner.needs(key)]
    if not naming:
        if not tests:
            for value in as_list(given):
                known_settings()[key].check(key, value)
        return

    is_of_the_row = key in case.row and given is case.row[key]
    levels = [given] if is_of_the_row else distinct_levels(key, given)
    for owner in naming:
        if not tests or (owner is not scenario and owner.needs(key)):
            owner.levels[key] = levels
        elif owner is scenario and (owner.needs(key) or _stands_against(owner, key, levels)):
            raise _of_the_study(key, f"a setting of {tests[0].owner}", scenario)
        elif _stands_against(owner, key, levels):
            raise _ambiguous_default(owner, key)
        if owner is scenario and not tests:
            return  # a method that names it too gets the scenario's


def _keep_apart(method: Parameters, scenario: Parameters) -> None:
    """A scenario and a method may share a name only where the method keeps to its default."""
    for name in method.levels.keys() & scenario.levels.keys():
        default = method.named[name].default if name in method.named else None
        if name not in method.named or _differs(default, method.levels[name]):
            raise InputError(
                f"{method.owner} and {scenario.owner} both have a parameter {name}, and each "
                "needs a column of its own: rename one"
            )
        del method.levels[name]
        method.unambiguous.add(name)


def _stands_against(owner: Parameters, name: str, levels: Levels) -> bool:
    defaults = owner.defaults
    return name in defaults and _differs(defaults[name], levels)


def _differs(default: Any, levels: Levels) -> bool:
    key = key_of_level(stand_in(default))
    return any(key_of_level(level) != key for level in levels)


def _ambiguous_default(method: Parameters, name: str) -> InputError:
    default = method.defaults[name]
    value = repr(default) if isinstance(default, str) else shown(default)
    value = value if len(value) < 30 else "..."
    return InputError(
        f"{method.owner} has the default {name}={value}, and the design has another {name}. To "
        f"give it the design's {name}, remove that default. To keep it, fix it under the method's "
        f"`parameters`, as in {{'function': f, 'parameters': {{{name!r}: {value}}}}}"
    )


def _of_the_study(key: str, meaning: str, owner: Parameters) -> InputError:
    return InputError(
        f"{key} is {meaning}, and an argument of {owner.owner} too. If it is meant for that, give "
        f"it under `vary`, or under a row's `parameters`. If not, set that argument under "
        "`parameters`"
    )
