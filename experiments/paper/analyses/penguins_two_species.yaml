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
seed: 1
