"""What is left to do, whether the user's code can do it, and how long it will take.

Demands and a results folder go in, and tasks with their estimated times come out. Read `blocks`
first. The `pilot` makes a few draws, on which `trial_run` and `pitfalls` try the user's functions.
`cost` adds their times to a model of kbqd's own.
"""
