"""Kernels, resamples, statistics and decision rules: arrays in, arrays out."""
