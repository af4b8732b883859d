"""Hands jobs to Hydra's launchers.

A command line's overrides go in, and finished jobs come out. Read `sweeps` first, which lists the
jobs. `multirun` launches them, by way of `slurm` on a cluster.
"""
