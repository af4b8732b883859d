"""Runs a simulation study: a config or a call goes in, and stored blocks of replications come out.

Read `run.stages` first. docs/development.md follows one replication through the packages here, and
each of them says what it does. `problems` says which samples are valid.
"""
