function: kbqd.study.timing.time_by_test
settings:
  'n':
  - 100
  - 500
  - 1000
  repeats: 2
  d: 6
  B: 150
  h: 2.2
  effect: 0.1
  largest_n_to_match: 500
seed: 1
