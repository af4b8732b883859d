"""Ways to skip work without changing a decision.

A replication's data sets go in. Out come histograms that share their common pairs (`sharing`, to
read first), an order of the resamples that stops early (`forecast`), and exact corrections for the
few pairs that bins are too coarse for (`far_rows`).
"""
