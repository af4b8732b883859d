"""The types in which studies and their results are described. Nothing here touches a file.

Read `cells` first, for the words that the whole package uses.
"""
