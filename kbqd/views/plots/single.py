"""One figure of any results, laid out as the user asks. No two rows ever share a point."""

import matplotlib
from matplotlib.figure import Figure

from kbqd.errors import InputError
from kbqd.results.analysis.selection import Keys, Selection
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.columns import factor_columns
from kbqd.results.summary.factors import lacking_keys
from kbqd.views.plots.kinds import Subject
from kbqd.views.plots.style import RC

_MOST_PANELS = 100


def view(subject: Subject, x: str | None, rows: Keys, columns: Keys) -> Figure:
    selection = subject.selection
    # Measures have a line of panels each in any case.
    down, across = (
        [key for key in selection.columns_named(name, keys) if key != "measure"]
        for name, keys in [("rows", rows), ("columns", columns)]
    )
    if x is not None and not subject.has_x:
        raise InputError(f"a figure of kind {subject.kind} has its own x axis: give no x")
    if subject.is_overview:
        shown, draw = subject.overview(down, across)
        with matplotlib.rc_context(RC):
            return draw(shown.rows)
    if x is not None:
        x = selection.columns_named("x", x)[0]
    elif subject.has_x:
        x = _usual_x(selection, [*down, *across])
    if x == "measure":
        raise InputError("each measure has an axis of its own: give x a factor, or the method")
    placed = [*filter(None, [x]), *down, *across]
    estimands = [key for key in selection.estimands() if key not in placed]
    for key in reversed(dict.fromkeys([*selection.unplaced(placed), *estimands])):
        (down if across else across).insert(0, key)
    shown = subject.shown([*filter(None, [x]), *down, *across])
    keys = [*down, *across]
    if keys and (panels := len(shown.rows[keys].drop_duplicates())) > _MOST_PANELS:
        names = list(map(selection.name_of, keys))
        raise InputError(
            f"{', '.join(names)} would take {panels:,} panels: keep fewer of their values, "
            f"as in {names[0]}={selection.levels(keys[0])[0]!r}"
        )
    table, draw = subject.drawing(shown, x, down, across)
    with matplotlib.rc_context(RC):
        return draw(table)


def fixed_x(selection: Selection, placed: list[str]) -> str:
    """For a figure in which no factor is left to vary: a key that the scenario has."""
    taken = {*placed, *selection.averaged(placed), *lacking_keys(selection.rows)}
    keys = ["effect", "n", "method", "scenario", "seed"]
    return next((key for key in keys if key not in taken), "d")


def _usual_x(selection: Selection, placed: list[str]) -> str:
    """The first factor that varies."""
    varying = selection.unplaced(placed)
    if len(selection.levels(TUNING)) > 1:
        varying.append(TUNING)
    order = ["effect", "n", "sizes", *factor_columns(selection.rows), "d", "k", TUNING]
    if not selection.of_tests:
        order.append("scenario")
    free = [key for key in order if key in varying and key not in placed]
    others = [key for key in free if key not in ("effect", "scenario")]
    if others and "effect" in free:
        n_points = selection.rows.groupby(others, sort=False)["effect"].nunique()
        if n_points.median() == 1:  # most curves would be one point, as after a search for n
            return others[0]
    return free[0] if free else fixed_x(selection, placed)
