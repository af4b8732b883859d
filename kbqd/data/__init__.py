"""Users' arrays, tables and files go in, and checked samples come out.

Read `samples` first. It takes what is in memory, by way of `tables` and `grouping`. `files` has a
reader for each format, and `sheets` makes tables of what those read, which then go through
`samples` too. `printed` reads a table of published results.
"""
