"""Tables for people: selected rates go in, and Markdown, LaTeX or CSV comes out.

Read `kinds` first. `layout` places the rows and columns, and `markup` writes them in a format.
"""
