# No limits: the sizes that the study or the command line gives.
name: custom
# `main` limits what the paper's own figures show, `supplement` the rest. n or N on the command
# line is never limited.
main: &limits
  max_n: null          # larger n are left out, but a grid keeps its smallest
  max_N: null
  work_per_cell: null  # pairs of rows × B × N: costly cells get fewer replications ...
  min_N: null          # ... but at least these
supplement: *limits
timing: {n: [100, 500, 1000], repeats: 2, largest_n_to_match: 500}
selection_replications: 50  # for select_h on the penguins
