"""A user's tests go in, and the paper's figures come out with those drawn in, under a league.

Read `job` first. `design` says what is to run, `shapes` finds the data that each new test can take,
and `rivals` borrows the stored decisions. `page` shows the league and the `figures`.
"""
