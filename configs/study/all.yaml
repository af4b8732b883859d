# @package _global_
# Everything that the figures need.
defaults: [timing, resamples, level, asymmetric, gaussian, cauchy, t4, competitors, share, penguins]
