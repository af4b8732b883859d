"""Computes one block of replications: a `Task` goes in, and a `Block` of decisions comes out.

Read `block` first. `work` makes its calls and keeps its records, `samples` checks what the scenario
draws, and `recompute` repeats a stored block.
"""
