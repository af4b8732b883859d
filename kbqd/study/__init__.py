"""Runs a simulation study: a config or a call goes in, and stored blocks of replications come out.

Read `execute.run` first. From the lowest up:

- `objects`: copies and checksums of any object
- `problems`: which samples are valid, and how they are resampled under the null
- `grids`, `limits`: the keys of a config, and how large a design may be
- `arguments`: the values of users' parameters
- `methods`: how a test or an estimator is called
- `usercode`: finding users' functions, and telling their versions apart
- `simulate`: one block of replications
- `config`: from a call or a command line to a checked design
- `plan`: what is left to do, and how long it will take
- `verify`: whether stored results are still what the code gives
- `execute`: doing the work on this machine
- `cluster`: handing jobs to Hydra's launchers
"""
