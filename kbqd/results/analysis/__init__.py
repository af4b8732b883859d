"""Questions asked of the rates.

Rates and a selection go in, and DataFrames with notes come out. Read `selection` first. `summaries`
has differences, sample sizes and times, and `comparison` checks one folder against another.
`published` compares with a paper's table, by way of `matching` and `agreement`.
"""
