"""How tables and figures show kbqd's tests."""

from collections.abc import Iterator

import pandas as pd

from kbqd.results.analysis.presenter import Choice, Presenter, Words
from kbqd.results.store.settings import OWN
from kbqd.results.summary.contrasts import is_halved
from kbqd.shipped.bandwidths import at_bandwidths, at_best_bandwidths


def _how_the_best_was_found(rows: pd.DataFrame) -> str:
    if is_halved(rows).any():
        return "held-out power"
    has_a_grid = "_has_one_h" not in rows or rows["_has_one_h"].eq(False).any()
    return "the middle of the grid" if has_a_grid else "the design"


_CHOICES = {
    "best": Choice(at_best_bandwidths, _how_the_best_was_found),
    "algorithm2": Choice(at_bandwidths, lambda rows: "Algorithm 2"),
}
_WORDS = {
    "resampling": Words("by {}"),
    "B": Words("B = {} resamples", axis="resamples, B", in_a_file_name="resamples"),
    "h": Words("h = {}", axis="bandwidth h", noun="bandwidth"),
    "rule": Words("rule {}"),
}
_USUAL = {"rule": "calibrated"}
# The palettes of Okabe and Ito and of Paul Tol, both made for colour-blind readers.
LOOKS = {
    "permutation": ("#0072B2", "o"),
    "bootstrap": ("#D55E00", "s"),
    "subsampling": ("#009E73", "^"),
    "auto": ("#000000", "*"),
    "omnibus": ("#BB0033", "8"),
    "mmd_fuse": ("#6699CC", "H"),
    "energy": ("#E69F00", "D"),
    "mmd": ("#CC79A7", "v"),
    "dcorr": ("#56B4E9", "x"),
    "hsic": ("#882255", "P"),
    "fr_ww": ("#332288", "<"),
    "fr_ks": ("#999933", ">"),
    "fr_ks_radial": ("#44AA99", "d"),
    "radial_mean_deviation": ("#AA4499", "p"),
    "crossmatch": ("#777777", "h"),
}
_LINES = {"trace": {"linestyle": (0, (1, 1.5)), "linewidth": 2.2}}


class ShippedPresenter(Presenter):
    choices, words, usual, looks, lines = _CHOICES, _WORDS, _USUAL, LOOKS, _LINES
    choice_in_a_league = "algorithm2"

    def marked(self, table: pd.DataFrame) -> pd.DataFrame:
        """With each row's own `_rule`, and whether its test `_has_rule` as a setting.

        Beside tests that ran under the paper's rule, one that knows only the other has none.
        """
        under_the_papers = table.loc[table["rule"] == "paper", "method"].unique()
        has_choice = table["method"].isin(under_the_papers)
        has_rule = has_choice if has_choice.any() else table["rule"] != OWN
        return table.assign(_rule=table["rule"], _has_rule=has_rule)

    def applies(self, rows: pd.DataFrame, key: str) -> "pd.Series[bool] | None":
        if key == "rule":
            return rows["_has_rule"]
        if key == "resampling":
            return rows["_scheme"] != ""
        if key == "B":  # under rule `paper`, a competitor has its package's
            return rows["B"].notna() & ((rows["_scheme"] != "") | (rows["_rule"] != "paper"))
        return None

    def remarks(self, rows: pd.DataFrame) -> Iterator[str]:
        has_one_rule = ~rows["_has_rule"] & (rows["_rule"] == "calibrated")
        if has_one_rule.any() and (rows["rule"] == "paper").any():
            labels = rows.loc[has_one_rule, "_label"].unique()
            yield f"Always under the calibrated rule: {'; '.join(labels)}."


PRESENTER = ShippedPresenter()
