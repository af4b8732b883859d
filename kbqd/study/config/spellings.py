"""Makes 1 and 1.0 one level of a parameter, by the spelling that a folder has results for."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from kbqd.errors import InputError
from kbqd.results.rates.read import stored_rates
from kbqd.results.rates.row_keys import stored_definitions
from kbqd.results.store.cells import Demand, with_items
from kbqd.results.store.code_versions import Coded
from kbqd.results.store.folder import Store
from kbqd.study.methods.user_defined import KINDS


def as_number(value: Any) -> str:
    """Text that is the same for values which differ only as 1 and 1.0 do."""
    plain = json.loads(json.dumps(value), parse_float=_whole_as_int)
    return json.dumps(plain, sort_keys=True)


def as_stored(demands: Sequence[Demand], folder: Path) -> list[Demand]:
    """The demands, with each set of parameters spelled as in the folder's results."""
    try:
        definitions = stored_definitions(folder)
    except InputError:  # the run writes it anew
        definitions = {}
    spellings: dict[tuple[str, str], dict[str, str]] = {}
    for key, known in definitions.items():
        function = next(known[kind] for kind in KINDS if kind in known)
        if parameters := known.get("parameters"):
            spelled = json.dumps(parameters, sort_keys=True)
            spellings.setdefault((function, as_number(parameters)), {})[key] = spelled
    if not spellings:
        return list(demands)

    @cache
    def spelling(function: str, parameters: str) -> str:
        stored = spellings.get((function, as_number(json.loads(parameters))), {})
        if not stored or parameters in stored.values():
            return parameters
        # A function may have failed on 1.0 where it takes 1.
        return next((stored[key] for key in sorted(stored) if key in succeeded()), parameters)

    @cache
    def succeeded() -> set[str]:
        rates = stored_rates(Store(folder))[0].query("N > 0")
        return {*rates["scenario_id"], *rates["test_id"]}

    def respelled(item: Coded) -> Coded:
        return item._replace(parameters=spelling(item.function, item.parameters))

    return with_items(demands, respelled)


def _whole_as_int(text: str) -> float:
    return int(number) if (number := float(text)).is_integer() else number
