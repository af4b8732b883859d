# @package _global_
# Figures 2 to 4: how the number of resamples B matters.
defaults:
  - /paper_settings
  - /scenario@grids.level_by_B.scenario: skew_normal
  - /scenario@grids.power_by_B.scenario: skew_normal
  - /scenario@grids.rest_by_B.scenario: skew_normal
  - _self_
grids:
  level_by_B:
    tests: [tn, trace]
    B: [100, 150, 300, 500, 1000]
    effect: 0
    d: [2, 6]
    critical_values_at: 2.2
  power_by_B:
    tests: ${grids.level_by_B.tests}
    B: ${grids.level_by_B.B}
    effect: 0.3
    d: 6
    n: [100, 500]
  rest_by_B:
    tests: ${grids.level_by_B.tests}
    B: ${grids.level_by_B.B}
    supplement: true
