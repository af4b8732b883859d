"""What tables and figures ask a plug-in about its methods and their settings."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import pandas as pd

from kbqd.model.plugins import plug_ins

_NONE: Mapping[str, Any] = MappingProxyType({})


class Choice(NamedTuple):
    """A way to choose the value of the setting that is tuned."""

    rows: Callable[[pd.DataFrame, Sequence[str]], pd.DataFrame]
    """From some rates and the keys of their panels, the rows at the chosen values."""
    in_words: Callable[[pd.DataFrame], str]
    """How those rows were chosen."""


class Words(NamedTuple):
    """For one setting."""

    phrase: str
    """In a sentence, with {} for its values."""
    axis: str = ""
    in_a_file_name: str = ""
    noun: str = ""


class Presenter:
    """Each answer has a default, which says that the plug-in has nothing to add."""

    choices: Mapping[str, Choice] = _NONE
    """By name. The first is the usual one."""
    choice_in_a_league: str | None = None
    """One that takes a single value for all the effects, as a user would have to."""
    words: Mapping[str, Words] = _NONE
    usual: Mapping[str, Any] = _NONE
    """By setting, the value that is shown unless another is asked for. Else it is the largest."""
    looks: Mapping[str, tuple[str, str]] = _NONE
    """The colour and the marker of a test, or of a scheme of the tests that are tuned."""
    lines: Mapping[str, Mapping[str, Any]] = _NONE
    """The style of a test's line."""

    def marked(self, table: pd.DataFrame) -> pd.DataFrame:
        """With any columns that it will need in a part of the table."""
        return table

    def applies(self, rows: pd.DataFrame, key: str) -> "pd.Series[bool] | None":
        """The rows for which a study could choose a setting. None stands for all that have it."""
        return None

    def remarks(self, rows: pd.DataFrame) -> Iterator[str]:
        """For a caption."""
        return iter(())


def presenters() -> list[Presenter]:
    return [presenter for plug_in in plug_ins() if (presenter := plug_in.presenter())]


def choices_of_tuning() -> dict[str, Choice]:
    return {name: choice for each in presenters() for name, choice in each.choices.items()}


def choice_in_a_league() -> str | None:
    return next(filter(None, (each.choice_in_a_league for each in presenters())), None)


def words_for_settings() -> dict[str, Words]:
    return {key: words for each in presenters() for key, words in each.words.items()}


def usual_values() -> dict[str, Any]:
    return {key: value for each in presenters() for key, value in each.usual.items()}
