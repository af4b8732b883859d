# @package _global_
# The worked example of Morris, White and Crowther (2019). See docs/replicating.md.
common: {N: 10000}
grids:
  survival:
    scenario:
      name: trial
      function: kbqd.replications.morris2019.trial
      problem: data
      n: 300
      parameters: {theta: -0.5}
      vary: {gamma: [1, 1.5]}
      truth: theta
      estimators: [exponential, weibull, cox]
      methods:
        exponential: {estimator: kbqd.replications.morris2019.exponential}
        weibull: {estimator: kbqd.replications.morris2019.weibull, label: Weibull}
        cox: {estimator: kbqd.replications.morris2019.cox, label: Cox}
