"""Checks the user's code before a run, and stored results against the code.

Read `pilot` first: it makes the few draws that all checks share. `trial_run`, `pitfalls`,
`pairing`, `repeats`, `state` and `truth_fits` try the user's functions on those. `replay` computes
a stored block again, for `code_changes` before results are reused and for `audit` behind
`kbqd verify`. `symptoms` looks at a finished run, and `redraw` is behind `results.data`.
"""
