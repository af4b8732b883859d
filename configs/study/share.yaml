# @package _global_
# How the subsample share b matters.
defaults:
  - /paper_settings
  - /scenario@grids.by_share.scenario: skew_normal
  - _self_
grids:
  by_share:
    supplement: true
    resampling: subsampling
    b: [0.5, 0.6, 0.7, 0.8, 0.9, 1]
    d: [2, 6]
    n: [100, 500]
