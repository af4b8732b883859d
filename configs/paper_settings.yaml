# @package _global_
# What the paper's studies share. No default of kbqd's can change them.
common:
  h: [0.2, 0.6, 1.0, 1.4, 1.8, 2.2, 2.6, 3.0, 3.4, 3.8, 4.2, 4.6, 5.0,
      5.4, 5.8, 6.2, 6.6, 7.0, 7.4, 7.8, 8.2, 8.6, 9.0, 9.4, 9.8]
  B: 150
  N: 1000
  resampling: [permutation, bootstrap, subsampling]
  rule: [paper, calibrated]
  b: 0.8
  alpha: 0.05
