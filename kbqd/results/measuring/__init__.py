"""Stored blocks go in, and the measures of each output in each cell come out.

Read `measures` first. `reading` gives each cell's values, `counting` their measures, and `cache`
keeps those.
"""
