# Every figure in under five minutes on two cores.
defaults: [custom, _self_]
name: quick
main: {max_n: 500, max_N: 100, work_per_cell: 3.0e+9, min_N: 15}
supplement: {max_n: 200, max_N: 20, work_per_cell: 3.0e+8, min_N: 10}
timing: {n: [100, 500], repeats: 1}
selection_replications: 10
