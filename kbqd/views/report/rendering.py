"""Filling templates. `page.html` serves any study, and other templates may extend it."""

from typing import Any

import jinja2
import pandas as pd


def render(template: str, package: str = "kbqd.views.report", **content: Any) -> str:
    """The template is looked for in the `templates` folder of `package`, then in ours."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader(p) for p in (package, "kbqd.views.report")]
        ),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["shown"] = _shown
    return environment.get_template(template).render(content)


def _shown(value: Any, digits: int) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:z.0f}" if value.is_integer() else f"{value:.{digits}g}"
    return str(value)
