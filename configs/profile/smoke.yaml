# Under a minute, to see that everything runs.
defaults: [custom, _self_]
name: smoke
main: {max_n: 100, max_N: 4}
supplement: {max_n: 50, max_N: 2}
timing: {n: [30], repeats: 1}
selection_replications: 1
