"""A method gets each draw as it was made, whatever the others in its batch are like."""

import numpy as np
import pytest
from support import no_warnings, study

import kbqd
from kbqd.model.cells import Family

pytestmark = no_warnings
BUFFER = np.zeros((2, 6))
FORMS = {
    "one buffer": lambda x: (np.copyto(BUFFER, x), BUFFER)[1],
    "lists": lambda x: x.tolist(),
    "whole numbers": lambda x: x.astype(np.int16),
    "single precision": lambda x: x.astype(np.float32),
    "big-endian": lambda x: x.astype(">f8"),
    "strided": np.asfortranarray,
    "columns": lambda x: x[..., None],
    "a generator": iter,
}


def digits(rng):
    return rng.integers(10, size=(2, 6)).astype(float)


def as_a_number(x, y):
    return np.append(x, y) @ 10.0 ** np.arange(12)


def expected(name, count):
    family = Family(1, name, 2, 6, 1)
    streams = (np.random.default_rng(family.seed_for(index, "data")) for index in range(count))
    return np.array([as_a_number(*digits(rng)) for rng in streams])


def test_every_form_of_samples_gives_its_own_streams_values(tmp_path):
    def mixed(rng, n):
        drawn = digits(rng)
        return list(FORMS.values())[rng.integers(len(FORMS))](drawn)

    keys = {"tests": None, "metrics": as_a_number, "n": 6, "effect": None}
    for count in (500, 1100):  # seeds are made 512 at a time
        BUFFER[:] = 0  # or the fingerprint would change
        estimates = study(tmp_path, mixed, N=count, **keys).estimates
    np.testing.assert_array_equal(estimates["estimate"], expected("mixed", 1100))


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        (lambda x: x * [[np.nan], [1]], "missing or infinite"),
        (lambda x: [*x, x[0]], "must return 2 samples"),
        (lambda x: [x[0], list("abcdef")], "needs samples of numbers"),
        (lambda x: x[0], "needs samples of numbers"),
        (lambda x: np.ma.masked_less(x, 10), "masked array"),
    ],
)
def test_an_invalid_draw_costs_only_its_own_replication(tmp_path, spoilt, cause):
    def flawed(rng, k, n, d):
        drawn = digits(rng)
        return spoilt(drawn) if drawn[0, 0] == 1 else drawn

    with pytest.warns(kbqd.KbqdWarning, match="left out of N"):
        results = study(tmp_path, flawed, tests=None, metrics=as_a_number, n=6, effect=None, N=99)
    values = expected("flawed", 99)
    assert results.failures["replication"].tolist() == np.flatnonzero(values % 10 == 1).tolist()
    assert results.failures["message"].str.contains(cause).all()
    np.testing.assert_array_equal(results.estimates["estimate"], values[values % 10 != 1])


def test_null_draws_of_changing_shapes_are_refused(tmp_path):
    def uneven(rng, n, effect):
        return rng.normal(effect, size=n + (effect == 0) * rng.integers(2))

    with pytest.raises(kbqd.InputError, match="different shapes under the null"):
        study(tmp_path, uneven, problem="one_sample", tests={"mean": {"statistic": np.mean}})
