"""Any study's rates go in, and matplotlib figures come out.

Read `single` first, for the figure that a user lays out, and `defaults` for those that every study
gets. Nothing here simulates, or knows the paper's designs.
"""
