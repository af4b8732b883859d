"""Tables for people: selected rows go in, and Markdown, LaTeX or CSV comes out.

Read `kinds` first. `layout` places the rows and columns, `numbers` gives each column its form, and
`markup` writes them in a format.
"""
