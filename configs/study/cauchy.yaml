# @package _global_
# Figures 14 and 15, and their analogues for Type 1 and for k = 3.
defaults:
  - /paper_settings
  - /scenario@grids.cauchy_level.scenario: cauchy_type2
  - /scenario@grids.cauchy_power.scenario: cauchy_type2
  - /scenario@grids.cauchy_three.scenario: cauchy_type2
  - /scenario@grids.cauchy_type1.scenario: cauchy_type1
  - _self_
grids:
  cauchy_level: {effect: 0, n: [50, 200, 500, 1000, 3000]}
  cauchy_power: {k: 5}
  cauchy_three: {k: 3}  # not a supplement: it chooses the h that Figure 14 shows for k = 3
  cauchy_type1: {supplement: true}
