"""Computes one block of replications: a `Task` goes in, and a `Block` of values comes out.

Read `block` first. `draws` calls the scenarios, and the `supervisor` stands around every call.
"""
