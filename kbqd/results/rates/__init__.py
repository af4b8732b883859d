"""rates.csv: stored decisions go in, and rejection rates with their errors come out.

Read `write` first, then `read`. `columns` and `row_keys` say what a row stands for, and
`measures` how it is estimated. `contrasts` gives the error of any weighted sum of rates.
"""
