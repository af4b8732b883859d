"""Tables for people: selected rates go in, and Markdown, LaTeX or CSV comes out.

Read `layout` first, which places the rows and columns. `markup` writes them in a format.
"""
