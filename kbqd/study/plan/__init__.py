"""What is left to do, and how long it will take.

Demands and a results folder go in, and tasks with their estimated times come out. Read `blocks`
first. `cost` models the time of kbqd's tests, and `trial_run` tries and times the user's.
`shortcuts` finds which of those can take batches.
"""
