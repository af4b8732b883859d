"""The rules of docs/development.md that import-linter cannot state."""

import ast

import pytest
from support import ROOT

PACKAGES = sorted(path.parent for path in ROOT.glob("kbqd/*/**/__init__.py"))


@pytest.mark.parametrize("package", PACKAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_package_is_small_and_says_where_to_start(package):
    assert len(list(package.glob("*.py"))) <= 15
    docstring = ast.get_docstring(ast.parse((package / "__init__.py").read_text("utf-8")))
    assert "Read `" in " ".join(docstring.split())
