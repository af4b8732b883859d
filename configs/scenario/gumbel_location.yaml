# Gumbel(0, 1) against Gumbel(μ, 1). The effect is μ.
name: gumbel_location
function: kbqd.scenarios.gumbel_location
distribution: gumbel
fixed: [k, d]
k: 2
n: [50, 100, 500]
d: 1
effect: [0, 0.1, 0.2, 0.3]
null_effect: 0
tests: [tn, auto, mmd, energy]
