format: 1
versions:
  python: 3.11.7
  kbqd: 0.1.0
  numpy: 2.4.6
  scipy: 1.17.1
  numba: 0.68.1
  rustworkx: 0.18.1
config:
  k: null
  'n': null
  d: null
  effect: null
  tests: null
  h: null
  B: null
  'N': null
  resampling: null
  rule: null
  b: null
  alpha: null
  critical_values_at: null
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
    'N': 1000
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
  scenario: null
  grids:
    level_by_B:
      scenario:
        name: skew_normal
        function: kbqd.scenarios.skew_normal
        fixed:
        - k
        k: 2
        'n':
        - 100
        - 500
        - 1000
        d:
        - 1
        - 2
        - 6
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        null_effect: 0
      tests:
      - tn
      - trace
      B:
      - 100
      - 150
      - 300
      - 500
      - 1000
      effect: 0
      d:
      - 2
      - 6
      critical_values_at: 2.2
    power_by_B:
      scenario:
        name: skew_normal
        function: kbqd.scenarios.skew_normal
        fixed:
        - k
        k: 2
        'n':
        - 100
        - 500
        - 1000
        d:
        - 1
        - 2
        - 6
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        null_effect: 0
      tests:
      - tn
      - trace
      B:
      - 100
      - 150
      - 300
      - 500
      - 1000
      effect: 0.3
      d: 6
      'n':
      - 100
      - 500
    rest_by_B:
      scenario:
        name: skew_normal
        function: kbqd.scenarios.skew_normal
        fixed:
        - k
        k: 2
        'n':
        - 100
        - 500
        - 1000
        d:
        - 1
        - 2
        - 6
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        null_effect: 0
      tests:
      - tn
      - trace
      B:
      - 100
      - 150
      - 300
      - 500
      - 1000
      supplement: true
    precise_level:
      scenario:
        name: skew_normal
        function: kbqd.scenarios.skew_normal
        fixed:
        - k
        k: 2
        'n':
        - 100
        - 500
        - 1000
        d:
        - 1
        - 2
        - 6
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        null_effect: 0
      tests:
      - tn
      - trace
      effect: 0
      'n':
      - 500
      - 1000
      d:
      - 2
      - 6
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
      'N': 10000
    lognormal:
      scenario:
        name: lognormal
        function: kbqd.scenarios.lognormal
        parameters:
          sigma: 0.8
        fixed:
        - k
        - d
        k: 2
        'n':
        - 50
        - 100
        - 500
        d: 1
        effect:
        - 0.6
        - 0.65
        - 0.7
        - 0.75
        - 0.8
        null_effect: 0.8
        tests:
        - tn
        - auto
        - mmd
        - energy
    gumbel_location:
      scenario:
        name: gumbel_location
        function: kbqd.scenarios.gumbel_location
        distribution: gumbel
        fixed:
        - k
        - d
        k: 2
        'n':
        - 50
        - 100
        - 500
        d: 1
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        null_effect: 0
        tests:
        - tn
        - auto
        - mmd
        - energy
    gumbel_scale:
      scenario:
        name: gumbel_scale
        function: kbqd.scenarios.gumbel_scale
        distribution: gumbel
        fixed:
        - k
        - d
        k: 2
        'n':
        - 50
        - 100
        - 500
        d: 1
        effect:
        - 0.8
        - 0.9
        - 1
        - 1.1
        - 1.2
        null_effect: 1
        tests:
        - tn
        - auto
        - mmd
        - energy
    gaussian_one:
      scenario:
        name: gaussian_one
        function: kbqd.scenarios.gaussian_shifts
        distribution: gaussian
        parameters:
          directions:
          - - 0
            - 0
          - - 0
            - 0
          - - 0
            - 1
        fixed:
        - k
        - d
        k: 3
        'n':
        - 100
        - 200
        - 500
        d: 2
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        - 0.4
        - 0.5
        - 0.6
        - 0.7
        - 0.8
        - 0.9
        - 1
        null_effect: 0
        tests:
        - tn
        - auto
        - energy
        - dcorr
        - hsic
    gaussian_all:
      scenario:
        name: gaussian_all
        function: kbqd.scenarios.gaussian_shifts
        distribution: gaussian
        parameters:
          directions:
          - - 0
            - 0.5773502691896258
          - - -0.5
            - -0.2886751345948129
          - - 0.5
            - -0.2886751345948129
        fixed:
        - k
        - d
        k: 3
        'n':
        - 100
        - 200
        - 500
        d: 2
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        - 0.4
        - 0.5
        - 0.6
        - 0.7
        - 0.8
        - 0.9
        - 1
        null_effect: 0
        tests:
        - tn
        - auto
        - energy
        - dcorr
        - hsic
    cauchy_level:
      scenario:
        name: cauchy_type2
        function: kbqd.scenarios.elliptical_t
        distribution: cauchy
        parameters:
          df: 1
          shifted_share: 0.5
        k:
        - 3
        - 5
        'n':
        - 50
        - 200
        - 500
        d:
        - 2
        - 6
        - 10
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        - 0.4
        - 0.5
        - 0.6
        - 0.7
        - 0.8
        - 0.9
        - 1
        null_effect: 0
        tests:
        - tn
        - auto
        - energy
        - dcorr
        - hsic
      effect: 0
      'n':
      - 50
      - 200
      - 500
      - 1000
      - 3000
    cauchy_power:
      scenario:
        name: cauchy_type2
        function: kbqd.scenarios.elliptical_t
        distribution: cauchy
        parameters:
          df: 1
          shifted_share: 0.5
        k:
        - 3
        - 5
        'n':
        - 50
        - 200
        - 500
        d:
        - 2
        - 6
        - 10
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        - 0.4
        - 0.5
        - 0.6
        - 0.7
        - 0.8
        - 0.9
        - 1
        null_effect: 0
        tests:
        - tn
        - auto
        - energy
        - dcorr
        - hsic
      k: 5
    cauchy_three:
      scenario:
        name: cauchy_type2
        function: kbqd.scenarios.elliptical_t
        distribution: cauchy
        parameters:
          df: 1
          shifted_share: 0.5
        k:
        - 3
        - 5
        'n':
        - 50
        - 200
        - 500
        d:
        - 2
        - 6
        - 10
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        - 0.4
        - 0.5
        - 0.6
        - 0.7
        - 0.8
        - 0.9
        - 1
        null_effect: 0
        tests:
        - tn
        - auto
        - energy
        - dcorr
        - hsic
      k: 3
    cauchy_type1:
      scenario:
        name: cauchy_type1
        function: kbqd.scenarios.elliptical_t
        distribution: cauchy
        parameters:
          df: 1
          shifted_share: 1
        k:
        - 3
        - 5
        'n':
        - 50
        - 200
        - 500
        d:
        - 2
        - 6
        - 10
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        - 0.4
        - 0.5
        - 0.6
        - 0.7
        - 0.8
        - 0.9
        - 1
        null_effect: 0
        tests:
        - tn
        - auto
        - energy
        - dcorr
        - hsic
      supplement: true
    t4_level:
      scenario:
        name: t4_type2
        function: kbqd.scenarios.elliptical_t
        distribution: t4
        parameters:
          df: 4
          shifted_share: 0.5
        k:
        - 3
        - 5
        'n':
        - 50
        - 200
        - 500
        d:
        - 2
        - 6
        - 10
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        - 0.4
        - 0.5
        - 0.6
        - 0.7
        - 0.8
        - 0.9
        - 1
        null_effect: 0
        tests:
        - tn
        - auto
        - energy
        - dcorr
        - hsic
      supplement: true
      effect: 0
      'n':
      - 50
      - 200
      - 500
      - 1000
      - 3000
    t4_type1:
      scenario:
        name: t4_type1
        function: kbqd.scenarios.elliptical_t
        distribution: t4
        parameters:
          df: 4
          shifted_share: 1
        k:
        - 3
        - 5
        'n':
        - 50
        - 200
        - 500
        d:
        - 2
        - 6
        - 10
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        - 0.4
        - 0.5
        - 0.6
        - 0.7
        - 0.8
        - 0.9
        - 1
        null_effect: 0
        tests:
        - tn
        - auto
        - energy
        - dcorr
        - hsic
      supplement: true
    t4_type2:
      scenario:
        name: t4_type2
        function: kbqd.scenarios.elliptical_t
        distribution: t4
        parameters:
          df: 4
          shifted_share: 0.5
        k:
        - 3
        - 5
        'n':
        - 50
        - 200
        - 500
        d:
        - 2
        - 6
        - 10
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        - 0.4
        - 0.5
        - 0.6
        - 0.7
        - 0.8
        - 0.9
        - 1
        null_effect: 0
        tests:
        - tn
        - auto
        - energy
        - dcorr
        - hsic
      supplement: true
    against_all:
      scenario:
        name: skew_normal
        function: kbqd.scenarios.skew_normal
        fixed:
        - k
        k: 2
        'n':
        - 100
        - 500
        - 1000
        d:
        - 1
        - 2
        - 6
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        null_effect: 0
      supplement: true
      tests:
      - tn
      - auto
      - energy
      - mmd
      - fr_ww
      - fr_ks
      - fr_ks_radial
      - radial_mean_deviation
    against_crossmatch:
      scenario:
        name: skew_normal
        function: kbqd.scenarios.skew_normal
        fixed:
        - k
        k: 2
        'n':
        - 100
        - 500
        - 1000
        d:
        - 1
        - 2
        - 6
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        null_effect: 0
      supplement: true
      tests: crossmatch
      'n': 100
    by_share:
      scenario:
        name: skew_normal
        function: kbqd.scenarios.skew_normal
        fixed:
        - k
        k: 2
        'n':
        - 100
        - 500
        - 1000
        d:
        - 1
        - 2
        - 6
        effect:
        - 0
        - 0.1
        - 0.2
        - 0.3
        null_effect: 0
      supplement: true
      resampling: subsampling
      b:
      - 0.5
      - 0.6
      - 0.7
      - 0.8
      - 0.9
      - 1
      d:
      - 2
      - 6
      'n':
      - 100
      - 500
  analyses:
    time_by_resamples:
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
    time_by_test:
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
    penguins:
      function: kbqd.study.penguins.measurements
    penguins_two_species:
      function: kbqd.study.penguins.beside_the_paper
      settings:
        species:
        - Adelie
        - Chinstrap
        B: 150
        alpha: 0.05
        rows:
        - test: tn
          resampling: subsampling
          h: 0.8
          paper:
            statistic: 1.346008
            critical_value: 0.924375
            reject: true
        - test: tn
          resampling: bootstrap
          h: 0.8
          paper:
            statistic: 1.346008
            critical_value: 7.30046
            reject: false
        - test: tn
          resampling: permutation
          h: 0.4
          paper:
            statistic: 0.773143
            critical_value: 0.732266
            reject: true
        - test: mmd
          paper:
            statistic: 0.012736
            critical_value: 0.028894
            reject: false
        - test: energy
          paper:
            statistic: 671.89
            pvalue: 0.1788
            reject: false
        - test: fr_ww
          paper:
            statistic: -7.705333
            pvalue: 0.001
            reject: true
        - test: fr_ks
          paper:
            statistic: 0.963613
            pvalue: 0.258741
            reject: false
        - test: radial_mean_deviation
          paper:
            statistic: -23.15271
            pvalue: 0.015984
            reject: true
        - test: fr_ks_radial
        - test: crossmatch
        - test: auto
          standardize: false
        - test: auto
          standardize: true
    penguins_three_species:
      function: kbqd.study.penguins.beside_the_paper
      settings:
        species:
        - Adelie
        - Chinstrap
        - Gentoo
        B: 150
        alpha: 0.05
        rows:
        - test: energy
          paper:
            reject: true
        - test: dcorr
          paper:
            reject: true
        - test: hsic
          paper:
            reject: true
        - test: auto
          standardize: false
        - test: auto
          standardize: true
    penguins_by_alternative:
      function: kbqd.study.penguins.by_alternative
      settings:
        species_sets:
        - - Adelie
          - Chinstrap
        - - Adelie
          - Chinstrap
          - Gentoo
        B: 150
        alpha: 0.05
        n_replications: 50
    penguins_by_balance:
      function: kbqd.study.penguins.by_balance
      settings:
        species:
        - Adelie
        - Chinstrap
        h: 0.8
        B: 1000
        alpha: 0.05
  methods:
    tn:
      function: kbqd.study.methods.TN
    trace:
      function: kbqd.study.methods.TRACE
    auto:
      function: kbqd.study.methods.AUTO
    energy:
      function: kbqd.competitors.distances.ENERGY
    mmd:
      function: kbqd.competitors.distances.MMD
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
  profile:
    name: paper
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
      'n':
      - 100
      - 500
      - 1000
      repeats: 2
      largest_n_to_match: 500
    selection_replications: 50
