# Multivariate Cauchy, with the first group shifted by ε in every coordinate.
name: cauchy_type1
function: kbqd.scenarios.elliptical_t
distribution: cauchy
parameters: {df: 1, shifted_share: 1}
k: [3, 5]
n: [50, 200, 500]
d: [2, 6, 10]
effect: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
null_effect: 0
tests: [tn, auto, energy, dcorr, hsic]
