"""The long table goes in, and the DataFrames and the files that users get come out.

Read `frames` first, then `writing`. Nothing reads these files back, except to verify them or to
open a folder that has no blocks.
"""
