# @package _global_
# Figures 6 to 11.
defaults:
  - /paper_settings
  - /scenario@grids.lognormal.scenario: lognormal
  - /scenario@grids.gumbel_location.scenario: gumbel_location
  - /scenario@grids.gumbel_scale.scenario: gumbel_scale
