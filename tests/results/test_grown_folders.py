"""Folders grow as people grow them, and every view shows what a plain loop gives."""

import base64
import html
import io
import re
import warnings
from collections import defaultdict
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import kbqd
from kbqd.cli.main import main
from kbqd.model.cells import Family

EFFECTS, SCALES = [0, 0.5], {"01": 1.0, "1": 1.5, "+": 2.0}
CELL = ["side", "n", "effect"]


def draw(rng, *, n, effect, side="01"):
    return effect + SCALES[side] * rng.normal(size=n)


def shrunk(x, share=0.0):
    return (1 - share) * x.mean()


def renamed(x, share=0.0):
    return (1 - share) * np.median(x)


def fussy(x):
    """It always fails at n = 4."""
    if len(x) < 6 or x[0] > 1.5:
        raise ValueError("no convergence")
    return x[1:].mean()


def z(x):
    return ndtr(-x.mean() * np.sqrt(len(x)))


@cache
def of_first(count):
    return lambda x: z(x[:count])


class Grower:
    """Runs a study in steps, and keeps by hand what its folder should then show."""

    def __init__(self, folder):
        self.folder, self.counts = folder, defaultdict(int)
        self.functions = {"shrunk": shrunk, "fussy": fussy, "z": z, "early": of_first(3)}
        self.current = {}

    def run(self, names, n=(8,), N=20, sides=None, shares=None):
        chosen = {name: self.functions[name] for name in names}
        tests = {name: chosen[name] for name in chosen if name in ("z", "early")}
        estimators = {name: chosen[name] for name in chosen if name not in tests}
        vary = {key: levels for key, levels in {"side": sides, "share": shares}.items() if levels}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(set aside|left out of N)")
            self.results = kbqd.run_study(
                draw, problem="data", tests=tests or None, estimators=estimators or None,
                truth="effect", n=n, effect=EFFECTS, vary=vary, N=N, out=self.folder, n_jobs=1,
                progress=False,
            )  # fmt: skip
        self.current |= chosen
        for name, cell in product(names, product(sides or ["01"], n, EFFECTS)):
            for share in (shares or [0.0]) if name == "shrunk" else [None]:
                key = *cell, name, share, chosen[name]
                self.counts[key] = max(self.counts[key], N)

    def values(self):
        """By cell, method and share: each replication's value, or NaN where it failed."""
        found = {}
        for (side, n, effect, name, share, function), count in self.counts.items():
            if function is not self.current[name]:
                continue
            values = []
            for index in range(count):
                rng = Family(1, "draw", 1, n, 1, problem="data").stream(index, "data")
                x = draw(rng, n=n, effect=effect, side=side)
                try:
                    values.append(function(x) if share is None else function(x, share))
                except ValueError:
                    values.append(np.nan)
            values = np.array(values)
            is_a_test = name in ("z", "early")
            found[side, n, effect, name, share] = 1.0 * (values <= 0.05) if is_a_test else values
        return found


def replace_function(name, function, **keys):
    def step(grower):
        grower.functions[name] = function
        grower.run([name], **keys)

    return step


STEPS = [
    lambda grower: grower.run(["early", "fussy"], n=[4, 8], N=30),
    lambda grower: grower.run(["z", "shrunk"], n=[4], N=45),
    lambda grower: grower.run(["shrunk"], shares=[0.5, 0], N=25),
    lambda grower: grower.run(["z", "early", "fussy", "shrunk"], sides=["+", "1", "01"], N=12),
    replace_function("early", of_first(2), n=[4, 8], N=16),
    replace_function("shrunk", renamed, N=14, shares=[0.25]),
    replace_function("shrunk", shrunk, n=[4, 8], N=10),
]


def figure_of(values, effect, name):
    """A test's rate or an estimator's bias, with its error, its N and its failures."""
    kept = values[~np.isnan(values)]
    counts = len(kept), len(values) - len(kept)
    if not len(kept):
        return np.nan, np.nan, *counts
    if name in ("z", "early"):
        return kept.mean(), kept.std() / np.sqrt(len(kept)), *counts
    return kept.mean() - effect, kept.std(ddof=1) / np.sqrt(len(kept)), *counts


@pytest.fixture(scope="module", params=range(5))
def grown(request, tmp_path_factory):
    grower = Grower(tmp_path_factory.mktemp("grown"))
    grower.run(["z", "shrunk"], n=[4, 8])
    for place in np.random.default_rng(request.param).permutation(len(STEPS)):
        STEPS[place](grower)
    grower.run(["z", "early", "shrunk"], sides=["+", "01"], shares=[0.5], N=5)
    values = grower.values()
    expected = {key: figure_of(each, key[2], key[3]) for key, each in values.items()}
    return grower.results, values, expected


def key_of(row):
    """From a row of a table, in which a series may go by a name such as "shrunk, share = 0.5"."""
    name, _, share = (row.get("test") or row["method"]).partition(", share = ")
    share = float(share or row.get("share", "nan"))
    side = row["side"].removeprefix("'")
    return side, int(row["n"]), float(row["effect"]), name, None if np.isnan(share) else share


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for key, numbers in found.items():
        assert numbers == pytest.approx(expected[key][: len(numbers)], abs=1e-6, nan_ok=True), key


def of_kind(expected, tests):
    return {key: v for key, v in expected.items() if (key[3] in ("z", "early")) == tests}


def markdown_rows(text):
    header, _, *lines = (re.split(r" *\| *", line)[1:-1] for line in text.splitlines())
    return [dict(zip(header, line)) for line in lines]


def assert_printed(text, figure):
    """The text is the figure, rounded, with at least two digits of its error."""
    if not figure[2]:
        assert text.rstrip("‡") == "–"
        return
    value, error = re.fullmatch(r"(\S+) \((\S+)\)†?‡?", text).groups()
    half = 0.501 * 10.0 ** -len(value.partition(".")[2])
    assert (float(value), float(error)) == pytest.approx(figure[:2], abs=half)
    assert not figure[1] or len(error.replace(".", "").lstrip("0")) >= 2


def assert_table_of_rates(rows, values, expected):
    cells = [row for row in rows if "gap" not in row["side"]]
    printed = {key_of(r | {"test": t}): r[t] for r in cells for t in ("z", "early") if r[t]}
    assert printed.keys() == of_kind(expected, tests=True).keys()
    for key, text in printed.items():
        assert_printed(text, expected[key])

    gaps = []
    for cell in {key[:3] for key in printed if key[2]}:
        pair = [values.get((*cell, name, None)) for name in ("z", "early")]
        if all(each is not None for each in pair):
            powers = np.array([each[: min(map(len, pair))].mean() for each in pair])
            gaps.append(powers.max() - powers)
    for row, gap in zip(rows[len(cells) :], [np.mean(gaps, 0), np.max(gaps, 0)], strict=True):
        assert [float(row["z"]), float(row["early"])] == pytest.approx(gap, abs=0.0051)
    return len(gaps)


def assert_table_of_biases(rows, expected):
    assert {key_of(row) for row in rows} == of_kind(expected, tests=False).keys()
    for row in rows:
        figure = expected[key_of(row)]
        assert_printed(row["bias"], figure)
        assert (int(row["N"]), int(row["failures"])) == figure[2:]


def test_the_frames_and_the_files(grown):
    results, _, expected = grown
    files = {name: results.folder / f"{name}.csv" for name in ("rates", "performance")}
    read = [pd.read_csv(path, dtype={"side": str}) for path in files.values()]
    loaded = kbqd.load_results(results.folder)
    for rates, performance in [read, *((r.rates, r.performance) for r in (results, loaded))]:
        rows = rates.assign(value=rates["rate"]).to_dict("records")
        rows += performance.query("measure == 'bias'").to_dict("records")
        found = {key_of(r): (r["value"], r["mcse"], r["N"], r["failures"]) for r in rows}
        assert len(found) == len(rows)
        assert_same(found, expected)


def test_the_tables(grown):
    results, values, expected = grown
    n_cells = assert_table_of_rates(markdown_rows(results.table(caption=False)), values, expected)
    assert f"worst gap cover {n_cells} cell" in results.table()
    assert_table_of_biases(markdown_rows(results.table(measure="bias", caption=False)), expected)
    assert "No replication failed" not in results.table("latex", measure="bias")

    kept = markdown_rows(results.table(measure="bias", share=0.5, side="01", n=8, caption=False))
    for row in kept:
        share = 0.5 if row["method"] == "shrunk" else None
        assert_printed(row["bias"], expected["01", 8, float(row["effect"]), row["method"], share])
    assert len(kept) == 4


@pytest.mark.parametrize(("first", "second"), [("z", "early"), ("shrunk", "fussy")])
def test_the_differences(grown, first, second):
    results, values, _ = grown
    expected = {}
    for key, ours in values.items():
        if key[3] == first and (theirs := values.get((*key[:3], second, None))) is not None:
            count = min(len(ours), len(theirs))
            terms = pd.Series(ours[:count] - theirs[:count]).dropna()
            expected[key] = terms.mean(), terms.sem(), len(terms)
    table = results.difference(first, second, **({} if first == "z" else {"measure": "bias"}))
    rows = table.rename(columns={"power_difference": "difference"}).to_dict("records")
    assert_same({key_of(r): (r["difference"], r["mcse"], r["N"]) for r in rows}, expected)


@pytest.mark.parametrize("measure", ["rate", "bias"])
def test_the_lines_of_the_figures(grown, measure):
    results, _, expected = grown
    found = {}
    for side, n in {key[:2] for key in of_kind(expected, tests=measure == "rate")}:
        figure = results.plot(x="effect", measure=measure, side=side, n=n)
        legend = figure.legends[0]
        names = {h.get_color(): t.get_text() for h, t in zip(legend.legend_handles, legend.texts)}
        shares = [k[4] for k in expected if k[:2] == (side, n) and k[3] == "shrunk"]
        for line in (line for line in figure.axes[0].lines if line.get_marker() != "None"):
            assert line.get_transform() == figure.axes[0].transData
            name = names[line.get_color()]
            for effect, value in line.get_xydata():
                row = {"side": side, "n": n, "effect": effect, "method": name}
                found[key_of(row | ({"share": str(shares[0])} if name == "shrunk" else {}))] = (
                    value,
                )
    assert_same(found, of_kind(expected, tests=measure == "rate"))


@pytest.mark.parametrize("grown", [0, 1], indirect=True)
def test_the_page(grown):
    results, values, expected = grown
    assert main(["plot", str(results.folder)]) == 0
    page = html.unescape((results.folder / "figures/index.html").read_text("utf-8"))
    exhibits = dict(re.findall(r'<figure id="(\w+)">(.*?)</figure>', page, re.S))

    def table(name):
        header, *lines = (
            re.findall("<t[hd].*?>(.*?)</t", row) for row in exhibits[name].split("<tr>")[1:]
        )
        return [dict(zip(header, line)) for line in lines]

    assert_table_of_rates(table("draw_table"), values, expected)
    assert_table_of_biases(table("draw_performance_table"), expected)

    found = {}
    for name in (name for name in exhibits if name.endswith(("_tests", "_performance"))):
        content = base64.b64decode(re.search('csv;base64,(.*?)"', exhibits[name])[1])
        numbers = pd.read_csv(io.BytesIO(content), dtype={"side": str})
        numbers = numbers.query("measure == 'bias'") if "measure" in numbers else numbers
        for row in numbers.rename(columns={"rate": "value"}).to_dict("records"):
            found[key_of(row)] = row["value"], row["mcse"], row["N"], row["failures"]
    assert_same(found, expected)

    sentence = re.search("Each cell has(.*?), from the seed", page)[1]
    n_cells = len({key[:3] for key in values})
    for name in ("z", "early", "shrunk", "fussy"):
        (part,) = (part for part in sentence.split(";") if re.search(rf"\b{name}\b", part))
        own = {key: len(each) for key, each in values.items() if key[3] == name}
        counts, *cells = (set(map(int, re.findall(r"\d+", each))) for each in part.split("which"))
        assert counts in (set(own.values()), {min(own.values()), max(own.values())})
        n_own = len({key[:3] for key in own})
        assert cells == ([] if n_own == n_cells else [{n_own, n_cells}])
