"""The one form that all data take.

Read `layout` first. `frames` takes the tables of each library, and `columns` has what can be done
with a column.
"""
