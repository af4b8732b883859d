"""Computes one block of replications: a `Task` goes in, and a `Block` of values comes out.

Read `block` first. `draws` calls the scenarios, and each `runner` applies its methods to their
data. The `recorder` keeps the values, and the `supervisor` stands around every call.
"""
