"""The long table: a row for each cell, method, output and measure, with typed keys.

Read `results` first. `opening` gives a folder's, `table` makes its columns, and `columns`, `order`
and `factors` describe them. `contrasts` and `combining` have weighted sums of its rows, `derived`
adds further measures, and `pooling` averages over cells.
"""
