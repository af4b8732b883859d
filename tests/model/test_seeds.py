"""Our quick generators against NumPy's own."""

import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

from kbqd.model.seeds import generators, states_of


@given(st.lists(st.integers(0, 2**128 - 1), min_size=1, max_size=4))
def test_each_is_numpys_default_generator(seeds):
    for seed, rng in zip(seeds, generators(seeds, states_of(seeds)), strict=True):
        assert rng.bit_generator.state == np.random.PCG64(seed).state


def test_it_spawns_and_pickles_as_numpys_does():
    def uses(rng):
        children = [child.random() for _ in range(2) for child in rng.spawn(2)]
        copy = pickle.loads(pickle.dumps(rng))
        sobol = qmc.Sobol(1, seed=rng).random(2).tolist()
        return children, copy.random(), sobol, rng.bit_generator.seed_seq.entropy

    (ours,) = generators([2**100], states_of([2**100]))
    assert uses(ours) == uses(np.random.default_rng(2**100))
