"""Users' arrays, tables and files go in, and checked samples come out.

Read `samples` first. It takes what is in memory, by way of `tables` and `grouping`. `dataset` takes
files: `files` has a reader for each format, `sheet` finds the header, and `numerals` and `labels`
read the cells. `categories`, `missing` and `suspects` serve both. `printed_rates` reads a table of
published rates.
"""
