"""Runs a simulation study: a config or a call goes in, and stored blocks of replications come out.

Read `execute.run` first. docs/development.md follows one replication through the packages here,
and each of them says what it does. Below them lie `objects`, which copies users' objects,
`problems`, which says what samples are valid, and `grids`, with the keys of a config.
"""
