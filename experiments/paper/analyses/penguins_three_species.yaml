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
seed: 1
