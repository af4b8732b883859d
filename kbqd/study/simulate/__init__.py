"""Computes one block of replications: a `Task` goes in, and a `Block` of decisions comes out.

Read `block` first. `samples` calls the scenario, and `recompute` repeats a stored block.
"""
