"""The files of a results folder, which docs/format.md describes.

Finished blocks of replications go in, and each cell's merged decisions come out. Read `cells`
first, for the words that the whole package uses, then `folder`.
"""
