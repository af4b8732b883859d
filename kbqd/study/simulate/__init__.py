"""Computes one block of replications: a `Task` goes in, and a `Block` of values comes out.

Read `block` first. A `sampler` calls a scenario, `draws` gathers its data, and each `runner`
applies its methods to them. The `recorder` keeps the values, and the `supervisor` stands around
every call.
"""
