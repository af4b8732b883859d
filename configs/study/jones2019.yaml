# @package _global_
# Family-wise error rates of Jones, Molitor and Reif (2019). See docs/replicating.md.
common: {N: 2000}
grids:
  adjustments:
    scenario:
      name: outcomes
      function: kbqd.replications.jones2019.outcomes
      problem: data
      n: 100
      vary: {design: [normal, subgroup, correlated, lognormal]}
      tests: [any_effect]
      methods:
        any_effect: {decision: kbqd.replications.jones2019.any_effect}
