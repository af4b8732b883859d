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
seed: 1
