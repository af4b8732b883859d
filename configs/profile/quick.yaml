# Every figure in under five minutes on two cores.
defaults: [custom, _self_]
name: quick
main: {max_n: 500, max_N: 80, work_per_cell: 2.4e+9, min_N: 12}
supplement: {max_n: 200, max_N: 16, work_per_cell: 3.0e+8, min_N: 10}
timing: {n: [100, 500], repeats: 1, largest_n_to_match: 100}
selection_replications: 10
