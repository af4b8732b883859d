"""Shows results: a long table goes in, and printed tables, figures and a page come out.

Read `tables` first, as it is the plainest. `plots` draws figures, and `report` puts both on a page.
"""
