# @package _global_
# The jobs of a multirun side by side on this machine, as many at once as its cores allow.
defaults:
  - override /hydra/launcher: joblib
n_jobs: 1
