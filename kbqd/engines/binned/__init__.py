"""The binned engine, which serves every bandwidth and resample from one pass over the pairs.

Pooled rows and resamples go in, and statistics come out. Read `engine` first; `streaming` is its
counterpart for one large test. From the lowest up, they are built of `simd`, `pairs`, `counting`
and `shortcuts`. All compiled code is here, and nothing else imports Numba.
"""
