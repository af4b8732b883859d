name: clumped
function: clumps.clumped
vary: {gap: [0, 3]}
sizes: [[12, 12], [25, 45]]
d: 1
effect: [0, 1]
methods:
  z: {function: clumps.z_test, vary: {inflation: [1, 1.5]}, label: z test}
  median: {statistic: clumps.median_gap}
tests: [z, median, tn, trace, auto, omnibus, energy, dcorr, fr_ww, crossmatch]
h: 1
B: 39
resampling: permutation
rule: calibrated
keep_pvalues: true
