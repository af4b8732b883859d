"""Vector instructions for Numba, and how loops are compiled and cached.

Python functions go in, and compiled loops come out. Read `compiled` first, then `lanes`.
`counters`, `distances` and `shuffling` are small vectorised parts that know nothing of statistics.
"""
