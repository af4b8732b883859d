"""A table of another program's replications goes in, and a results folder comes out.

Read `table` first, which reads and checks the columns. `numbering` finds the replications that
are missing, and `folder` writes the blocks.
"""
