import json

from kbqd.model.cells import Family, Scenario, digest
from kbqd.results.measuring.definitions import Identifiers, definition_of_scenario


def test_ids_that_collide_are_told_apart():
    family, seen = Family(1, "s", 2, 10, 1), {}
    for value in range(10**6):
        scenario = Scenario("s", "mine.s", json.dumps({"sd": value}), 1, 0)
        short = digest(definition_of_scenario(scenario, family), 6)
        if (other := seen.setdefault(short, scenario)) != scenario:
            break
    identifiers = Identifiers()
    assert len({identifiers.of_scenario(s, family) for s in (scenario, other, scenario)}) == 2
