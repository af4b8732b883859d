"""What a study stores, and what is made from it.

`store` has the files, `measuring` turns their values into measures, and `summary` makes one long
table of those. `exports`, `analysis`, `published` and `revising` all start from that table. Read
`summary.results` first. Nothing here simulates, so a results folder can be read without the code
that made it.
"""
