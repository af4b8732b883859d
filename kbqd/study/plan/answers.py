"""What the searches of `solve_power` have found, as a table and as warnings."""

from collections.abc import Iterator, Sequence

import pandas as pd

from kbqd.results.store.settings import IN_COLUMNS
from kbqd.results.summary.columns import column_in_rates
from kbqd.study.plan.search import SAW, Answer
from kbqd.study.plan.series import Series
from kbqd.wording import assignments

_OF_THE_ANSWER = ["value", "low", "high", "replications", "note"]


def table_of_answers(searches: Sequence[Series], solved_key: str) -> pd.DataFrame:
    """A row for each series, with the test and the keys in which they differ."""
    reported = _reported(searches)
    rows = []
    for series in reported:
        answer = series.answer or Answer(notes=("not finished",))
        replications = series.search.replications if series.answer else 0
        rows.append((answer.value, answer.low, answer.high, replications, "; ".join(answer.notes)))
    return _telling_keys(reported, solved_key).join(pd.DataFrame(rows, columns=_OF_THE_ANSWER))


def doubts_of(searches: Sequence[Series], solved_key: str) -> Iterator[str]:
    """A warning for each answer that is missing or in doubt."""
    reported = _reported(searches)
    for row, series in zip(_telling_keys(reported, solved_key).to_dict("records"), reported):
        notes = series.answer.notes if series.answer else ()
        if doubts := [note for note in notes if note != SAW]:
            keys = {key: value for key, value in row.items() if pd.notna(value)}
            yield f"for {assignments(keys)}, {'; '.join(doubts)}"


def _reported(searches: Sequence[Series]) -> list[Series]:
    """A one-sided test has no power on its other side of the null, which is left out."""
    with_power = {series.place for series in searches if not series.has_no_power}
    return [each for each in searches if not each.has_no_power or each.place not in with_power]


def _telling_keys(searches: Sequence[Series], solved_key: str) -> pd.DataFrame:
    keys = pd.DataFrame([series.keys() for series in searches], dtype=object)
    solved = (solved_key, column_in_rates(solved_key))
    telling = [key for key in keys.columns if key not in solved and _is_telling(keys, key)]
    table = keys[telling].infer_objects()
    return table.rename(columns={key: f"parameter_{key}" for key in _OF_THE_ANSWER})


def _is_telling(keys: pd.DataFrame, key: str) -> bool:
    """A setting must vary within a test, and the sizes within one k and n."""
    if key in IN_COLUMNS:
        return bool(keys.groupby("test" if "test" in keys else "method")[key].nunique().max() > 1)
    if key == "sizes":
        return bool(keys.groupby(["k", "n"])["sizes"].nunique().max() > 1)
    return key in ("test", "method") or keys[key].map(str).nunique() > 1
