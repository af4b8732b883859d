# @package _global_
defaults:
  - /scenario@grids.small.scenario: t4_type2
  - _self_
grids:
  small: {k: 3, n: 12, d: 2, effect: [0, 1], h: [1, 2]}
analyses:
  balance:
    function: kbqd.paper.penguins.by_balance
    settings: {species: [Adelie, Chinstrap], h: 0.8, B: 40, alpha: 0.05}
