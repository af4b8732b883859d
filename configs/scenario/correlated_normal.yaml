# An example of the problem `independence`. The effect is a correlation. Not part of the paper.
name: correlated_normal
function: kbqd.scenarios.correlated_normal
problem: independence
n: [20, 50]
effect: [0, 0.2, 0.4, 0.6]
methods:
  pearsonr: {function: scipy.stats.pearsonr}
tests: [dcorr, hsic, pearsonr]
