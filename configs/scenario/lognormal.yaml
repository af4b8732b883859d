# logN(0, 0.8) against logN(0, σ). The effect is σ, the standard deviation of the log.
name: lognormal
function: kbqd.scenarios.lognormal
parameters: {sigma: 0.8}
fixed: [k, d]
k: 2
n: [50, 100, 500]
d: 1
effect: [0.6, 0.65, 0.7, 0.75, 0.8]
null_effect: 0.8
tests: [tn, auto, mmd, energy]
