"""Questions asked of the long table.

Results and a selection go in, and rows with notes come out. Read `selection` first, and `captions`
for what is said of its rows. `differences` compares methods, and `comparison` checks one folder
against another.
"""
