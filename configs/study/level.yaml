# @package _global_
# Figure 5: the level, with ten times the replications.
defaults:
  - /paper_settings
  - /scenario@grids.precise_level.scenario: skew_normal
  - _self_
grids:
  precise_level:
    tests: [tn, trace]
    effect: 0
    n: [500, 1000]
    d: [2, 6]
    h: [0.2, 0.6, 1.0, 1.4, 1.8, 2.2, 2.6, 3.0, 3.4, 3.8, 4.2, 4.6, 5.0, 5.4, 5.8]
    N: 10000
