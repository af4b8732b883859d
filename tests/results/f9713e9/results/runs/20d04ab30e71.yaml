format: 2
versions:
  python: 3.11.7
  kbqd: 0.2.0
  numpy: 2.4.6
  scipy: 1.17.1
  numba: 0.68.1
  rustworkx: 0.18.1
fingerprints:
  kinds.by_gap: ca26119fc9c7
  kinds.pairs: 5b4be6bac094
config:
  k: null
  n: 10
  d: null
  effect:
  - 0
  - 1
  tests:
  - by_gap
  - omnibus
  h: null
  B: 19
  N: 6
  resampling: null
  rule: null
  b: null
  alpha: null
  critical_values_at: null
  sizes: null
  problem: paired
  cases: null
  parameters: {}
  vary: {}
  keep_pvalues: null
  common:
    tests:
    - tn
    h:
    - 0.2
    - 0.6
    - 1.0
    - 1.4
    - 1.8
    - 2.2
    - 2.6
    - 3.0
    - 3.4
    - 3.8
    - 4.2
    - 4.6
    - 5.0
    - 5.4
    - 5.8
    - 6.2
    - 6.6
    - 7.0
    - 7.4
    - 7.8
    - 8.2
    - 8.6
    - 9.0
    - 9.4
    - 9.8
    B: 150
    N: 1000
    resampling:
    - permutation
    - bootstrap
    - subsampling
    rule:
    - paper
    - calibrated
    b: 0.8
    alpha: 0.05
  seed: 1
  scenario:
    name: pairs
    function: kinds.pairs
  grids: {}
  analyses: {}
  methods:
    tn:
      function: kbqd.study.methods.TN
    trace:
      function: kbqd.study.methods.TRACE
    auto:
      function: kbqd.study.methods.AUTO
    omnibus:
      function: kbqd.study.methods.OMNIBUS
    energy:
      function: kbqd.competitors.distances.ENERGY
    mmd:
      function: kbqd.competitors.distances.MMD
    mmd_fuse:
      function: kbqd.competitors.fuse.MMD_FUSE
    dcorr:
      function: kbqd.competitors.distances.DCORR
    hsic:
      function: kbqd.competitors.distances.HSIC
    fr_ww:
      function: kbqd.competitors.trees.FR_WW
    fr_ks:
      function: kbqd.competitors.trees.FR_KS
    fr_ks_radial:
      function: kbqd.competitors.trees.FR_KS_RADIAL
    radial_mean_deviation:
      function: kbqd.competitors.trees.RADIAL_MEAN_DEVIATION
    crossmatch:
      function: kbqd.competitors.matching.CROSSMATCH
    by_gap:
      function: kinds.by_gap
  profile:
    name: custom
    main:
      max_n: null
      max_N: null
      work_per_cell: null
      min_N: null
    supplement:
      max_n: null
      max_N: null
      work_per_cell: null
      min_N: null
    timing:
      n:
      - 100
      - 500
      - 1000
      repeats: 2
      largest_n_to_match: 500
    selection_replications: 50
