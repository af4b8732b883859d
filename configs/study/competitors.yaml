# @package _global_
# The skew-normal against every two-sample competitor.
defaults:
  - /paper_settings
  - /scenario@grids.against_all.scenario: skew_normal
  - /scenario@grids.against_crossmatch.scenario: skew_normal
  - _self_
grids:
  against_all:
    supplement: true
    tests: [tn, auto, energy, mmd, fr_ww, fr_ks, fr_ks_radial, radial_mean_deviation]
  against_crossmatch:
    supplement: true
    tests: crossmatch
    n: 100  # its matching takes cubic time
