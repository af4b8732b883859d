name: line
function: regressions.line
problem: data
n: 20
effect: [0, 1]
N: 60
estimators: fit
metrics: spread
truth: {slope: effect, level: regressions.of_level}
methods:
  fit: {estimator: regressions.fit}
  spread: {metric: regressions.spread}
