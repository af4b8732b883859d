"""The paper's formulas: kernels, centring, statistics, resampling and decision rules.

Arrays go in, and arrays come out. Read `statistics` first, then `decisions`. `kbqd.engines`
computes the same quantities fast.
"""
