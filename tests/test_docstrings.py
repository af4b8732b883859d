"""`help()` documents every public name in full. The examples run as doctests."""

import inspect
import re

import pytest

import kbqd
import kbqd.scenarios
from kbqd.study.design.grids import RUN_KEYS, layer_keys

PUBLIC = [
    found
    for package in (kbqd, kbqd.competitors, kbqd.scenarios)
    for name in package.__all__
    if callable(found := getattr(package, name))
]
CLASSES = list(filter(inspect.isclass, PUBLIC))
FUNCTIONS = [
    *filter(inspect.isfunction, PUBLIC),
    *(
        member
        for kind in CLASSES
        for name, member in vars(kind).items()
        if inspect.isfunction(member) and not name.startswith("_")
    ),
]


def sections_of(documented):
    _, *parts = re.split(r"^([A-Z][\w ]+)\n-{3,}\n", inspect.getdoc(documented), flags=re.M)
    return dict(zip(parts[::2], parts[1::2]))


def names_in(section):
    entries = re.findall(r"^(\S.*?)(?: : .*)?$", section, re.M)
    return {name.lstrip("*") for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_a_function_documents_its_parameters_its_result_and_an_example(function):
    sections, signature = sections_of(function), inspect.signature(function)
    assert names_in(sections.get("Parameters", "")) == signature.parameters.keys() - {"self"}
    assert sections["Returns"].strip()
    assert ">>> " in sections["Examples"]


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_a_class_documents_its_attributes_and_an_example(kind):
    sections = sections_of(kind)
    assert ">>> " in sections["Examples"]
    if not issubclass(kind, Exception):
        names = {name for name in (*dir(kind), *kind.__dataclass_fields__) if name[0] != "_"}
        attributes = {name for name in names if not callable(getattr(kind, name, None))}
        assert names_in(sections["Attributes"]) == attributes


def test_run_study_names_every_key_of_a_config():
    parameters = inspect.signature(kbqd.run_study).parameters
    assert parameters.keys() >= {*layer_keys(), *RUN_KEYS}
    assert all(p.kind != p.VAR_KEYWORD and p.annotation != p.empty for p in parameters.values())
