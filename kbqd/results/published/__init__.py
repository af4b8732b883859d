"""The long table and a paper's table, or earlier results, go in, and whether they agree comes out.

Read `verdict` first. `matching` finds each printed figure's result, `readings` what the figure
stands for, and `agreement` judges the two. Results of the same seed go to `exact` instead, whose
rows `counterparts` finds.
"""
