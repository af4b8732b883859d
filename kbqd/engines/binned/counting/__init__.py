"""Counts how many pairs each resample has in each bin.

Binned pairs and resamples go in, and integer counts come out. Read `reference` first: it does the
same in a few lines of NumPy. `batches` packs resamples for the three `*_tallies` loops, and
`histogram` keeps their counts.
"""
