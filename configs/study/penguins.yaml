# @package _global_
# Figure 16, Table 2 and the supplement's tables. Values under `paper` are quoted from the paper.
defaults: [/paper_settings, _self_]
analyses:
  penguins:
    function: kbqd.paper.penguins.measurements
  penguins_two_species:
    function: kbqd.paper.penguins.beside_the_paper
    settings:
      species: [Adelie, Chinstrap]
      B: ${common.B}
      alpha: ${common.alpha}
      rows:
        - {test: tn, resampling: subsampling, h: 0.8,
           paper: {statistic: 1.346008, critical_value: 0.924375, reject: true}}
        - {test: tn, resampling: bootstrap, h: 0.8,
           paper: {statistic: 1.346008, critical_value: 7.30046, reject: false}}
        - {test: tn, resampling: permutation, h: 0.4,
           paper: {statistic: 0.773143, critical_value: 0.732266, reject: true}}
        - {test: mmd, paper: {statistic: 0.012736, critical_value: 0.028894, reject: false}}
        - {test: energy, paper: {statistic: 671.89, pvalue: 0.1788, reject: false}}
        - {test: fr_ww, paper: {statistic: -7.705333, pvalue: 0.0010, reject: true}}
        - {test: fr_ks, paper: {statistic: 0.963613, pvalue: 0.258741, reject: false}}
        # The paper's row "mod-KS" is this statistic, not Friedman and Rafsky's radial one.
        - {test: radial_mean_deviation, paper: {statistic: -23.15271, pvalue: 0.015984, reject: true}}
        - {test: fr_ks_radial}
        - {test: crossmatch}
        - {test: auto, standardize: false}
        - {test: auto, standardize: true}
  penguins_three_species:
    function: kbqd.paper.penguins.beside_the_paper
    settings:
      species: [Adelie, Chinstrap, Gentoo]
      B: ${common.B}
      alpha: ${common.alpha}
      rows:
        - {test: energy, paper: {reject: true}}
        - {test: dcorr, paper: {reject: true}}
        - {test: hsic, paper: {reject: true}}
        - {test: auto, standardize: false}
        - {test: auto, standardize: true}
  penguins_by_alternative:
    function: kbqd.paper.penguins.by_alternative
    settings:
      species_sets: [[Adelie, Chinstrap], [Adelie, Chinstrap, Gentoo]]
      B: ${common.B}
      alpha: ${common.alpha}
      n_replications: ${profile.selection_replications}
  penguins_by_balance:
    function: kbqd.paper.penguins.by_balance
    settings:
      species: [Adelie, Chinstrap]
      h: 0.8
      B: 1000
      alpha: ${common.alpha}
