from matplotlib.image import imread
from support import run_study

import kbqd
from kbqd.configuration import declared
from kbqd.paper.page import recipes
from kbqd.results.exports.frames import as_csv, rates_in
from kbqd.results.store.folder import Store
from kbqd.views.report.contents import Contents


def recipe_of(figure, folder):
    (recipe,) = [
        recipe for recipe in recipes(Contents.of(Store(folder))) if recipe.name.startswith(figure)
    ]
    return recipe


def test_the_smoke_profile_draws_every_figure(smoke):
    for name in declared("figures")["figures"]:
        assert imread(smoke / f"figures/smoke/{name}.png").std() > 0.05
        assert (smoke / f"figures/smoke/{name}.pdf").read_bytes().startswith(b"%PDF")
    numbers = {path.name[:5] for path in smoke.glob("figures/smoke/fig*.png")}
    assert numbers >= {f"fig{number:02}" for number in range(1, 17)}


def test_a_comparison_draws_the_stored_rates_and_prints_n_and_h(smoke):
    results = kbqd.load_results(smoke / "experiments/smoke")
    recipe = recipe_of("fig09", smoke / "experiments/smoke")
    figure = recipe.draw(recipe.table)
    axes = figure.axes[0]
    assert (axes.get_title(), figure.legends[0].texts[-1].get_text()) == ("n = 50", "N = 4")
    h = float(axes.texts[0].get_text().removeprefix("h = "))
    stored = results.rates.query("scenario == 'gumbel_location' and n == 50").query(
        "rule == 'paper' and resampling == 'permutation'"
    )
    assert list(axes.lines[0].get_ydata()) == list(stored.loc[stored["h"] == h, "rate"])


def test_a_level_figure_says_which_n_has_which_count(tmp_path):
    for sizes in (["n=[10,12]", "N=3"], ["n=14", "N=2"]):
        run_study(tmp_path, "study=gaussian", "h=1", "effect=[0,1]", *sizes)
    recipe = recipe_of("fig12", tmp_path)
    labels = [text.get_text() for text in recipe.draw(recipe.table).legends[0].texts]
    assert labels[-2:] == ["N = 2 at n = 14", "N = 3 at n = 10, 12"]


def test_a_half_finished_size_is_drawn_and_its_gaps_are_named(tmp_path):
    small = ["scenario=gumbel_scale", "N=2", "h=[1,2]", "tests=tn"]
    run_study(tmp_path, *small, "n=10", "effect=1")
    run_study(tmp_path, *small, "n=12", "effect=[1,2,3]")
    run_study(tmp_path, *small, "n=[14,16]", "effect=2", "shards=2", "shard=1", "N=1")
    for figure in ("fig10", "fig11"):
        recipe = recipe_of(figure, tmp_path)
        assert set(recipe.table["n"]) == {10, 12, 14}
        gaps = "n = 10 at effect 2, 3; n = 14 at effect 1, 3; n = 16 at effect 2"
        assert gaps in recipe.caption
        assert gaps in recipe.draw(recipe.table).get_supxlabel()


def test_curves_that_are_compared_have_the_same_replications(tmp_path):
    null = ["scenario=skew_normal", "n=10", "d=2", "effect=0", "h=[1,2]"]
    for name in ("even", "uneven"):
        run_study(tmp_path / name, *null, "B=[20,40]", "N=30")
    run_study(tmp_path / "uneven", *null, "B=20", "N=90")
    even, uneven = (recipe_of("fig03", tmp_path / name).table for name in ("even", "uneven"))
    assert even["rejections"].any()
    assert as_csv(rates_in(uneven)) == as_csv(rates_in(even))


def test_a_varied_or_unequal_study_is_not_taken_for_the_papers(tmp_path):
    study = ["study=t4", "k=3", "d=2", "h=1", "effect=[0,1]", "tests=[tn,energy]", "N=2"]
    for place, change in enumerate([["n=50", "+vary.df=[2,4]"], ["sizes=[9,9,50]"]]):
        run_study(folder := tmp_path / str(place), *study, *change)
        names = [recipe.name for recipe in recipes(Contents.of(Store(folder)))]
        assert {name[:8] for name in names} == {"t4_type1", "t4_type2"}


def test_a_number_of_resamples_that_the_papers_figures_lack_is_still_drawn(tmp_path):
    run_study(tmp_path, "study=gaussian", "n=20", "h=1", "effect=[0,1]", "B=[40,150]", "N=2")
    figures = recipes(Contents.of(Store(tmp_path)))
    assert 40 in {count for recipe in figures for count in recipe.table["B"]}
