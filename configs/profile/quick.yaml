# Every figure in under five minutes on two cores.
defaults: [custom, _self_]
name: quick
main: {max_n: 500, max_N: 200, work_per_cell: 1.0e+10, min_N: 30}
supplement: {max_n: 200, max_N: 40, work_per_cell: 1.5e+9, min_N: 20}
timing: {n: [100, 500], repeats: 1}
selection_replications: 20
