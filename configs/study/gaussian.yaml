# @package _global_
# Figures 12 and 13.
defaults:
  - /paper_settings
  - /scenario@grids.gaussian_one.scenario: gaussian_one
  - /scenario@grids.gaussian_all.scenario: gaussian_all
