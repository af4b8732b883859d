"""The binned engine, which serves every bandwidth and resample from one pass over the pairs.

Pooled rows and resamples go in, and statistics come out. Read `engine` first; `streaming` is its
counterpart for one large test, and `small` for a few rows. From the lowest up, they are built of
`bins`, `simd`, `pairs`, `counting` and `shortcuts`.
All compiled code is here, that of the tests on `trees` too, and nothing else imports Numba.
"""
