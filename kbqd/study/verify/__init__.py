"""Checks that stored results are still what the code gives.

Stored blocks go in, and agreement, a warning or a refusal comes out. Read `replay` first.
`code_changes` uses it before results are reused, and `audit` is behind `kbqd verify`. `symptoms`
looks at the results of a run, and `redraw` is behind `results.data`.
"""
