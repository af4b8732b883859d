"""Does the work on this machine: a study's keys go in, and stored blocks and rates come out.

Read `stages` first, then `job`. `fan_out` spreads blocks over the `workers`. All messages go
through a `Progress`, so the command and `run_study` share everything here.
"""
