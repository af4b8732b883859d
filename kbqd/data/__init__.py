"""Users' arrays, tables and files go in, and checked samples come out.

Read `samples` first. `files` makes an Arrow table of a file, and `layouts` one of the `tables` of
that or of anything in memory. From there all data take one path, on which `meanings` says what
each label, column and row stands for. `printed` reads a table of published results.
"""
