"""From a user's file to samples: `sheet` finds the cells, `numerals` and `labels` read them."""
