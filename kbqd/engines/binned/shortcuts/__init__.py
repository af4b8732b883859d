"""Ways to skip work without changing a decision.

A replication's data sets go in, and histograms that share their common pairs come out. Read
`sharing` first. `forecast` orders the resamples so that counting stops early, and `far_rows`
corrects the few pairs that bins are too coarse for.
"""
