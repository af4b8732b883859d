"""What the labels, the columns and the rows of a table stand for.

Read `judge` first. It gives one of the `verdicts` on each column of `numbers` or of `words`, with
the help of `identifiers`, `codes` and `categories`. `labels` tells each row's group, `totals`
finds the rows that are no observations, and `distances` the tables that are no data.
"""
