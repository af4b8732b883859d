"""Correct studies of many styles give no warning, and the rates of a plain loop."""

import random
from dataclasses import dataclass
from functools import lru_cache, partial

import numba
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.feature_selection import f_classif
from sklearn.model_selection import train_test_split
from sklearn.tree import DecisionTreeClassifier
from statsmodels.stats.proportion import proportions_ztest
from statsmodels.stats.weightstats import ztest
from support import no_warnings, study, z_test

from kbqd.core.resampling import draw
from kbqd.model.cells import Family

pytestmark = no_warnings
EFFECTS, COUNT, RESAMPLES, ALPHA = [0, 1], 24, 19, 0.2


def normal(rng, n, effect):
    return rng.normal(effect, size=n), rng.normal(size=n)


def binary(rng, n, effect):
    return rng.random(n) < 0.3 + 0.3 * effect, rng.random(n) < 0.3


def counts(rng, n, effect):
    return rng.poisson(2 + effect, n), rng.poisson(2, n)


def table(rng, n, effect):
    return rng.multinomial(n, [0.3 + 0.3 * effect, 0.7 - 0.3 * effect]), rng.multinomial(
        n, [0.3, 0.7]
    )


def likert(rng, n, effect):
    return [np.clip(sample.round(), -2, 2) for sample in normal(rng, n, effect)]


def three(rng, n, effect):
    return [rng.normal(effect * group, size=n) for group in range(3)]


def pairs(rng, n, effect):
    x = rng.normal(size=n)
    return x, effect * x + rng.normal(size=n)


def single(rng, n, effect):
    return [rng.normal(size=n) + 3 * effect * rng.exponential(size=n)]


def columns(rng, n, effect):
    return rng.normal(effect, size=(n, 3)), rng.normal(size=(n, 3))


def random_sizes(rng, n, effect):
    return [sample[: rng.integers(8, n)] for sample in normal(rng, n, effect)]


def frame(rng, n, effect):
    data = pd.DataFrame({"y": np.concatenate(normal(rng, n, effect)), "arm": np.repeat([0, 1], n)})
    return [part["y"] for _, part in data.groupby("arm")]


def from_a_law(law):
    return lambda rng, n, effect: (
        law.rvs(n, random_state=rng) + effect,
        law.rvs(n, random_state=rng),
    )


def by_pythons_random(rng, n, effect):
    own = random.Random(int(rng.integers(2**62)))
    return [[own.gauss(mean) for _ in range(n)] for mean in (effect, 0)]


@dataclass
class Shift:
    scale: float

    def __call__(self, rng, n, effect):
        return [self.scale * sample for sample in normal(rng, n, effect)]


class Trimmed:
    def __init__(self, share):
        self.__share = share

    def __pvalue(self, x, y):
        return stats.ttest_ind(x, y, trim=self.__share).pvalue

    def test(self, x, y):
        return self.__pvalue(x, y)

    @staticmethod
    def untrimmed(x, y):
        return stats.ttest_ind(x, y)


@numba.njit
def compiled_gap(x, y):
    return abs(x.mean() - y.mean())


@numba.njit
def compiled_draws(rng, n, effect):
    return rng.standard_normal(n) + effect, rng.standard_normal(n)


@lru_cache
def critical(df):
    return stats.t.isf(ALPHA / 2, df)


def stacked(x, y):
    return np.concatenate([x, y]).reshape(len(x) + len(y), -1), np.repeat([0, 1], [len(x), len(y)])


def regression(x, y):
    values, arms = stacked(x, y)
    return sm.OLS(values, sm.add_constant(arms)).fit().pvalues[1]


def poisson_regression(x, y):
    values, arms = stacked(x, y)
    return sm.GLM(values, sm.add_constant(arms), sm.families.Poisson()).fit().pvalues[1]


def classifier(x, y):
    train, test, known, unknown = train_test_split(*stacked(x, y), test_size=0.5, random_state=0)
    right = DecisionTreeClassifier(random_state=0).fit(train, known).predict(test) == unknown
    return stats.binom.sf(right.sum() - 1, len(right), 0.5)


def bonferroni(x, y):
    return min(1, 3 * stats.ttest_ind(x, y).pvalue.min())


def in_place(x, y):
    x -= y.mean()
    return stats.norm.sf(x.mean() * np.sqrt(len(x) / 2))


PAIRED, RELATED, ONE = ({"problem": name} for name in ("paired", "independence", "one_sample"))
STUDIES = {
    "t": (normal, stats.ttest_ind),
    "Welch by partial": (normal, partial(stats.ttest_ind, equal_var=False)),
    "Mann-Whitney": (normal, stats.mannwhitneyu),
    "Mann-Whitney with ties": (likert, stats.mannwhitneyu),
    "Smirnov": (normal, stats.ks_2samp),
    "rank sums of counts": (counts, stats.ranksums),
    "Cramér-von Mises": (normal, stats.cramervonmises_2samp),
    "ANOVA": (three, stats.f_oneway),
    "Kruskal-Wallis": (three, stats.kruskal),
    "Levene": (three, stats.levene),
    "median": (three, stats.median_test),
    "Friedman": (three, stats.friedmanchisquare, PAIRED),
    "paired t": (pairs, stats.ttest_rel, PAIRED),
    "Wilcoxon": (pairs, stats.wilcoxon, PAIRED),
    "Pearson": (pairs, stats.pearsonr, RELATED),
    "Kendall": (pairs, stats.kendalltau, RELATED),
    "Spearman": (pairs, stats.spearmanr, RELATED),
    "slope": (pairs, stats.linregress, RELATED),
    "Shapiro": (single, stats.shapiro, ONE),
    "Jarque-Bera": (single, stats.jarque_bera, ONE),
    "one-sample t": (single, partial(stats.ttest_1samp, popmean=0), ONE),
    "Fisher": (table, lambda x, y: stats.fisher_exact([x, y]).pvalue),
    "chi-square": (table, lambda x, y: stats.chi2_contingency(np.add([x, y], 0.5))),
    "proportions": (binary, lambda x, y: proportions_ztest([x.sum(), y.sum()], len(x))[1]),
    "statsmodels' z": (normal, lambda x, y: ztest(x, y)[1]),
    "least squares": (frame, regression),
    "Poisson regression": (counts, poisson_regression),
    "scikit-learn's F": (normal, lambda x, y: f_classif(*stacked(x, y))[1]),
    "a classifier": (columns, classifier),
    "Bonferroni": (columns, bonferroni),
    "random sizes": (random_sizes, stats.ttest_ind),
    "a closure over a law": (from_a_law(stats.t(3)), stats.mannwhitneyu),
    "Python's generator": (by_pythons_random, z_test),
    "a callable object": (Shift(2), stats.ttest_ind),
    "a bound method": (normal, Trimmed(0.1).test),
    "a static method": (normal, Trimmed.untrimmed),
    "work in place": (normal, in_place),
    "a compiled scenario": (lambda rng, n, effect: compiled_draws(rng, n, float(effect)), z_test),
    "a compiled statistic": (normal, {"statistic": compiled_gap}),
    "a statistic with axis": (likert, {"statistic": lambda x, y, axis=0: (x - y).mean(axis)}),
    "a statistic of columns": (columns, {"statistic": lambda x, y: np.linalg.norm((x - y).sum(0))}),
    "a cached decision": (
        normal,
        {"decision": lambda x, y: abs(stats.ttest_ind(x, y).statistic) > critical(2 * len(x) - 2)},
    ),
    "a decision on bits": (binary, {"decision": lambda x, y: x.sum() > y.sum() + 2}),
}


def rejects(declared, samples, family, index):
    ((kind, function),) = declared.items()
    found = function(*[sample.copy() for sample in samples])
    if kind == "statistic":
        rows, stream = np.concatenate(samples), family.stream(index, "permutation")
        orders = draw("permutation", family.group_sizes, RESAMPLES, stream).rows
        as_large = sum(function(*np.split(rows[order], 2)) >= found - 1e-12 for order in orders)
        found = (1 + as_large) / (1 + RESAMPLES)
    return found if kind == "decision" else np.squeeze(getattr(found, "pvalue", found)) <= ALPHA


@pytest.mark.parametrize("name", STUDIES)
def test_a_correct_study_and_its_top_up_are_silent_and_right(tmp_path, name):
    scenario, test, *more = STUDIES[name]
    declared = test if isinstance(test, dict) else {"function": test}
    keys = {"name": "mine", "tests": {"test": declared}, "alpha": ALPHA, "B": RESAMPLES}
    for count in (6, COUNT):
        rates = study(tmp_path, scenario, effect=EFFECTS, N=count, **keys, **dict(*more)).rates
    family = Family(1, "mine", *(int(rates[key][0]) for key in "knd"))
    by_a_loop = [0, 0]
    for effect in EFFECTS:
        for index in range(COUNT):
            drawn = scenario(family.stream(index, "data"), n=20, effect=effect)
            samples = [np.array(sample, float) for sample in drawn]
            by_a_loop[effect] += int(rejects(declared, samples, family, index))
    assert rates[["N", "rejections"]].to_numpy().tolist() == [[COUNT, each] for each in by_a_loop]
