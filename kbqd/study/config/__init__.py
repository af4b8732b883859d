"""From a call or a command line to a checked design.

Arguments or Hydra overrides go in, and the demands of a study come out: each cell with its tests
and its N. Read `design` first. `from_python` and `compose` make the config that it checks.
"""
