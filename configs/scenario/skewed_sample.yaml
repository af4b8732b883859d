# An example of the problem `one_sample`: is it normal? Not part of the paper.
name: skewed_sample
function: kbqd.scenarios.skewed_sample
problem: one_sample
n: [20, 50]
effect: [0, 0.2, 0.4, 0.6]
methods:
  shapiro: {function: scipy.stats.shapiro}
  jarque_bera: {function: scipy.stats.jarque_bera}
tests: [shapiro, jarque_bera]
