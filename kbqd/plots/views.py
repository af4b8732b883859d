"""One figure of any rates, laid out as the user asks. No two cells ever share a point."""

import matplotlib
from matplotlib.figure import Figure

from kbqd.errors import InputError
from kbqd.plots.kinds import EstimatesSubject, Subject
from kbqd.plots.style import RC
from kbqd.results.analysis.estimates import as_keys
from kbqd.results.analysis.selection import Keys, Selection
from kbqd.results.rates.columns import parameter_columns

_MOST_PANELS = 100


def view(subject: Subject, x: str | None, rows: Keys, columns: Keys) -> Figure:
    selection = subject.selection
    if isinstance(subject, EstimatesSubject):  # whose measures have a line of panels each
        rows, columns = (
            [key for key in as_keys(side) if key != "measure"] for side in (rows, columns)
        )
        x = as_keys(x)[0] if x else None
    down, across = selection.checked("rows", rows), selection.checked("columns", columns)
    if subject.has_x:
        (x,) = selection.checked("x", x or _usual_x(selection, [*down, *across]))
    elif x is not None:
        raise InputError(f"a figure of kind {subject.kind} has its own x axis: give no x")
    placed = [*filter(None, [x]), *down, *across]
    own = [key for key in subject.own_panels if key not in placed]
    for key in reversed(dict.fromkeys([*selection.unplaced(placed), *own])):
        (down if across else across).insert(0, key)
    shown = subject.shown([*filter(None, [x]), *down, *across])
    keys = [*down, *across]
    if keys and (panels := len(shown.rows[keys].drop_duplicates())) > _MOST_PANELS:
        raise InputError(
            f"{', '.join(keys)} would take {panels:,} panels: keep fewer of their values, "
            f"as in {keys[0]}={selection.levels(keys[0])[0]!r}"
        )
    table, draw = subject.drawing(shown, x, down, across)
    with matplotlib.rc_context(RC):
        return draw(table)


def _usual_x(selection: Selection, placed: list[str]) -> str:
    varying = [*selection.unplaced(placed), *(["h"] if len(selection.levels("h")) > 1 else [])]
    order = ["effect", "n", "sizes", *parameter_columns(selection.rates), "d", "k", "h"]
    free = [key for key in order if key not in placed]
    others = [key for key in varying if key in free and key != "effect"]
    if (
        others
        and "effect" in varying
        and selection.rates.groupby(others)["effect"].nunique().median() == 1
    ):
        free.sort(key="effect".__eq__)  # most curves would be one point, as after a search for n
    return next(
        (key for key in free if key in varying),
        "scenario" if "scenario" in varying and "_measure" in selection.rates else free[0],
    )
