"""Users' arrays, tables and files go in, and checked samples come out.

Read `samples` first. `files` makes an Arrow table of a file, and `tables` one form of that or of
anything in memory, whose groups `grouping` finds. From there all data take one path, on which
`meanings` says what each label, column and row stands for.
"""
