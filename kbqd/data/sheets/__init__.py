"""The cells of a user's files go in, and a table of numbers for each group comes out.

Read `dataset` first. `sheet` finds the header, and `body` holds the `columns` under it, which for a
long file come from Arrow's `arrays`. `stacking` joins files, `labels` tells each row's group,
`measurements` chooses the columns, and `totals` finds the rows that are no observations.
"""
