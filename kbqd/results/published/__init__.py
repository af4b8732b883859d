"""The long table and a paper's table go in, and whether they agree comes out.

Read `verdict` first. `matching` finds each printed figure's result, `readings` what the figure
stands for, and `agreement` judges the two.
"""
