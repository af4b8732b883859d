"""The scenarios and methods of other papers, each with its published figures in a CSV file.

Read `morris2019` first. They are written as any user would write them, and `configs/study/` has
their designs. docs/replicating.md credits the tables, and says what came out.
"""
