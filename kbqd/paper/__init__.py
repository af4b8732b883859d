"""What belongs to the paper of Markatou and Saraceno alone.

Stored results go in, and the paper's figures, its tables and our verdicts come out. Read
`reproduction` first: it is what `make figures` runs. `page` chooses the figures, of which
`drawings` has some, and `penguins` and `timing` are the paper's two analyses.
"""
