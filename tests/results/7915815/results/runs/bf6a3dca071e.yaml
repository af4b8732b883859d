format: 2
versions:
  python: 3.11.7
  kbqd: 0.3.0
  numpy: 2.4.6
  scipy: 1.17.1
  numba: 0.68.1
  rustworkx: 0.18.1
fingerprints:
  fits.signs: 8e5ad41dd31f
  fits.least_squares: aec7151a5376
  fits.trimmed: eeb64aaad2c9
  fits.spread: b258110baf2e
  fits.line: 4e465091943c
config:
  k: null
  n:
  - 8
  - 12
  d: null
  effect:
  - 0
  - 0.5
  tests:
  - signs
  h: null
  B: null
  N: 12
  resampling: null
  rule: null
  b: null
  alpha:
  - 0.05
  - 0.2
  critical_values_at: null
  estimators:
  - fit
  - trimmed
  metrics:
  - spread
  truth:
    slope: effect
    level: 1
    trimmed: 1
  mcse: null
  sizes: null
  problem: data
  cases: null
  parameters: {}
  vary:
    noise:
    - normal
    - laplace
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
    name: line
    function: fits.line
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
    signs:
      function: fits.signs
    fit:
      estimator: fits.least_squares
    trimmed:
      estimator: fits.trimmed
      vary:
        cut:
        - 0
        - 2
      label: Trimmed mean
    spread:
      metric: fits.spread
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
