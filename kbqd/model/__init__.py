"""The types in which studies and their results are described. Nothing here touches a file.

Read `cells` first, for the words that the whole package uses. `levels` has a parameter's values,
`values` what a method gave in a cell, and `truths` what its estimates are held against.
`plugins` adds methods that have `settings`.
"""
