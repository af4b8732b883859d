# @package _global_
# The cells with n = 500 of Biggs, Schrab and Gretton (2023). See docs/replicating.md.
common: {k: 2, n: 500, N: 200, B: 199, rule: calibrated, tests: [mmd_fuse, omnibus, auto, energy]}
grids:
  clusters:
    scenario: {name: clusters, function: kbqd.replications.biggs2023.clusters, null_effect: 1}
    d: 2
    effect: [0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.3, 1.4, 1.6, 1.8, 2]
  ripples_on_a_line:
    scenario: &ripples {name: ripples, function: kbqd.scenarios.perturbed_uniform}
    d: 1
    effect: [0, 0.1, 0.2, 0.3, 0.4, 0.5]
  ripples_on_a_square:
    scenario: *ripples
    d: 2
    effect: [0, 0.2, 0.4, 0.6, 0.8, 1]
