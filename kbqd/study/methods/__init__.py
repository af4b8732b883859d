"""A method, as a study calls it: one replication's data go in, and its named values come out.

Read `base` first. `user_defined` wraps a user's function. `calls` calls that as its signature asks,
singly or in `batches`, and `values` reads what it returns.
"""
