"""Computes the statistics of `kbqd.core` fast.

Pooled rows, kernels and resamples go in, and the observed and resampled statistics come out. Read
`protocol` first, then `exact`. `binned` is the fast engine, and `paths` says which serves what.
`trees` has the loops of the tests on a spanning tree.
"""
