"""The cells of a user's files go in, and a table of numbers for each group comes out.

Read `dataset` first. `sheet` finds the header, `stacking` joins files, `labels` tells each row's
group, and `measurements` chooses the columns.
"""
