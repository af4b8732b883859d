"""What is left to do, and how long it will take.

Demands and a results folder go in, and tasks with their estimated times come out. Read `blocks`
first. `precision` and `search` ask for more, round by round.
"""
