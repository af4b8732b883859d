"""A results folder goes in, and its figures and one self-contained HTML page come out.

Read `publishing` first, then `page`.
"""
