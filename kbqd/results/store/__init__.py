"""The files of a results folder, which docs/format.md describes.

Finished blocks of replications go in, and each cell's merged decisions come out. Read `folder`
first.
"""
