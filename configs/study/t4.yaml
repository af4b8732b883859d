# @package _global_
# The analogues of Figures 14 and 15 for the t distribution with 4 degrees of freedom.
defaults:
  - /paper_settings
  - /scenario@grids.t4_level.scenario: t4_type2
  - /scenario@grids.t4_type1.scenario: t4_type1
  - /scenario@grids.t4_type2.scenario: t4_type2
  - _self_
grids:
  t4_level: {supplement: true, effect: 0, n: [50, 200, 500, 1000, 3000]}
  t4_type1: {supplement: true}
  t4_type2: {supplement: true}
