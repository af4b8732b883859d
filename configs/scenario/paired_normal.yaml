# An example of the problem `paired`: each subject under two conditions. Not part of the paper.
name: paired_normal
function: kbqd.scenarios.paired_normal
problem: paired
parameters: {correlation: 0.5}
n: [10, 30]
effect: [0, 0.25, 0.5, 0.75]
methods:
  ttest_rel: {function: scipy.stats.ttest_rel}
  wilcoxon: {function: scipy.stats.wilcoxon}
tests: [omnibus, ttest_rel, wilcoxon]
