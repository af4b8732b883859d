function: kbqd.study.timing.time_by_resamples
settings:
  'n':
  - 100
  - 500
  - 1000
  repeats: 2
  d:
  - 2
  - 6
  B:
  - 100
  - 150
  - 300
  - 500
  - 1000
  b: 0.8
  h: 2.2
  effect: 0.1
seed: 1
