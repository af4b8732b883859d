"""Ways to draw samples. Each is `function(rng, *, k, n, d, effect, **parameters)`.

A generator and a cell's settings go in, and a list of samples comes out. Read `shifted` first.
They use their random numbers in the same way for every effect. So the effects of a replication
differ only by the effect, and groups that it leaves alone are computed once.
"""

from kbqd.scenarios.other_problems import correlated_normal, paired_normal, skewed_sample
from kbqd.scenarios.probes import changed_normal, four_clusters, perturbed_uniform
from kbqd.scenarios.shifted import elliptical_t, gaussian_shifts
from kbqd.scenarios.skewed import gumbel_location, gumbel_scale, lognormal, skew_normal

__all__ = [
    "changed_normal",
    "correlated_normal",
    "elliptical_t",
    "four_clusters",
    "gaussian_shifts",
    "gumbel_location",
    "gumbel_scale",
    "lognormal",
    "paired_normal",
    "perturbed_uniform",
    "skew_normal",
    "skewed_sample",
]
