"""Checks that stored results are still what the code gives.

Stored blocks go in, and agreement, a warning or a refusal comes out. Read `audit` first, which is
behind `kbqd verify`. `code_changes` and `streams` run before results are reused.
"""
