"""Users' arrays, tables and files go in, and checked samples come out.

Read `samples` first. It takes what is in memory, by way of `tables` and `grouping`. `dataset` takes
files: `files` has a reader for each format, `sheet` finds the header, and `numerals` and `labels`
read the cells. Its tables then go through `samples` too. `printed` reads a table of
published results.
"""
