"""The other papers' studies, at a small N."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel
from support import ROOT, no_warnings

import kbqd
from kbqd.cli.main import main
from kbqd.replications import delacre2019, jones2019, morris2019

pytestmark = no_warnings
TABLES = ROOT / "kbqd/replications"


def test_the_three_tests_of_means_are_the_textbooks():
    rng = np.random.default_rng(0)
    x, y, z = (rng.normal(0, sd, (4, n)) for sd, n in [(1, 9), (3, 5), (2, 14)])
    np.testing.assert_allclose(
        delacre2019.anova(x, y, z, axis=-1), stats.f_oneway(x, y, z, axis=-1).pvalue
    )
    of_two = stats.ttest_ind(x, y, axis=-1, equal_var=False).pvalue  # which both become
    for test in (delacre2019.welch, delacre2019.brown_forsythe):
        np.testing.assert_allclose(test(x, y, axis=-1), of_two)
        assert test(x[0], y[0], z[0], axis=0) == pytest.approx(test(x, y, z, axis=-1)[0])


def test_all_of_delacres_rates_are_reproduced_and_swapped_tests_are_not(tmp_path):
    results = kbqd.run_study(study="delacre2019", N=100, out=tmp_path, n_jobs=1, progress=False)
    found = results.compare(TABLES / "delacre2019.csv")
    assert found.attrs["agrees"] and found["z"].count() == 1440
    swapped = found.assign(test=found["test"].replace({"anova": "welch", "welch": "anova"}))
    table = swapped[["sizes", "sd_last", "effect", "test"]].assign(rate=found["published_rate"])
    assert not results.compare(table.assign(N=10**6)).attrs["agrees"]
    assert main(["verify", str(tmp_path), "--blocks", "1"]) == 0


def test_biggs_study_has_each_cell_of_its_table(tmp_path):
    keys = {"tests": "energy", "N": 2, "B": 19, "n_jobs": 1, "progress": False}
    results = kbqd.run_study(study="biggs2023", out=tmp_path, **keys)
    table = (TABLES / "biggs2023.csv").read_text().replace("mmd_fuse", "energy")
    (tmp_path / "table.csv").write_text(table)
    assert results.compare(tmp_path / "table.csv")["z"].count() == len(results.rates) == 24
    assert set(results.rates.query("scenario == 'clusters'")["null_effect"]) == {1}


class Weibull(GenericLikelihoodModel):
    def loglikeobs(self, coefficients):
        time, (treated, died) = self.endog, self.exog.T
        scale = np.exp(-(coefficients[0] * treated + coefficients[1]) / coefficients[2])
        law = stats.weibull_min(coefficients[2], scale=scale)
        return np.where(died, law.logpdf(time), law.logsf(time))


@pytest.mark.parametrize("gamma", [1, 1.5])
def test_the_three_survival_fits_are_those_of_statsmodels(gamma):
    data = morris2019.trial(np.random.default_rng(0), n=300, gamma=gamma, theta=-0.5).astype(float)
    time, died, x = (data[key].to_numpy() for key in ("time", "died", "treated"))
    design, poisson = np.column_stack([x, np.ones(300)]), sm.families.Poisson()
    weibull = Weibull(time, np.column_stack([x, died]))
    weibull.df_model, weibull.df_resid, weibull.k_constant = 3, 297, 0
    fits = {
        morris2019.exponential: sm.GLM(died, design, poisson, exposure=time).fit(),
        morris2019.weibull: weibull.fit([0, -2, 1], method="bfgs", disp=False, gtol=1e-7),
        morris2019.cox: sm.PHReg(time, x[:, None], died).fit(),
    }
    for estimator, fit in fits.items():
        ours = estimator(data.astype({"died": bool}))
        assert (ours.value, ours.se) == pytest.approx((fit.params[0], fit.bse[0]), rel=1e-4)


@pytest.mark.parametrize("design", ["normal", "subgroup", "correlated", "lognormal"])
def test_a_weighted_fit_is_the_fit_of_the_rows_repeated(design):
    rng = np.random.default_rng(0)
    y, x = data = jones2019.outcomes(rng, n=30, design=design)
    counts = rng.multinomial(30, np.full(30, 1 / 30), size=(len(y), 1))
    estimates, errors, df = jones2019._fits(data, counts)
    rows = np.arange(30).repeat(counts[-1, 0])
    regressors = np.ones(30) if x is None else sm.add_constant(x[-1, rows], prepend=False)
    fit = sm.OLS(y[-1, rows, -1], regressors).fit()
    expected = fit.params[0], fit.bse[0], fit.df_resid
    assert (estimates[-1, 0, -1], errors[-1, 0, -1], df) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("paper", "key", "swap", "count"),
    [
        ("morris2019", "method", {"exponential": "cox", "cox": "exponential"}, 30),
        ("jones2019", "test", {"sidak_holm": "westfall_young", "westfall_young": "sidak_holm"}, 16),
    ],
)
def test_each_figure_is_reproduced_and_swapped_methods_are_not(paper, key, swap, count, tmp_path):
    N = 800 if paper == "morris2019" else 150
    results = kbqd.run_study(study=paper, N=N, out=tmp_path, n_jobs=1, progress=False)
    found = results.compare(TABLES / f"{paper}.csv")
    assert found.attrs["agrees"] and found["z"].count() == len(found) == count
    table = pd.read_csv(TABLES / f"{paper}.csv").replace({key: swap})
    assert not results.compare(table).attrs["agrees"]


def test_none_is_part_of_the_papers_study():
    everything = (ROOT / "configs/study/all.yaml").read_text()
    assert "penguins" in everything
    assert not any(table.stem in everything for table in TABLES.glob("*.csv"))
