"""The scenarios and tests of other papers, each with its published rates in a CSV file.

Read `delacre2019` first. They are written as any user would write them, and `configs/study/` has
their designs. docs/replicating.md credits the tables, and says what came out.
"""
