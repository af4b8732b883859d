"""Sorts the pairs of rows into bins of squared distance.

Rows go in, and each bin's pairs and kernel values come out. Read `binning` first, then `terms`,
which writes a statistic as a weighted sum of pair counts.
"""
