"""What belongs to the paper of Markatou and Saraceno alone.

Stored results go in, and the paper's figures, its tables and our verdicts come out. Read
`reproduction` first: it is what `make figures` runs. `catalogue` chooses the figures, `page` adds
them to the report, and `penguins` and `timing` are the paper's two analyses.
"""
