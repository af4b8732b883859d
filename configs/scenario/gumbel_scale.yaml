# Gumbel(0, 1) against Gumbel(0, σ). The effect is σ.
name: gumbel_scale
function: kbqd.scenarios.gumbel_scale
distribution: gumbel
fixed: [k, d]
k: 2
n: [50, 100, 500]
d: 1
effect: [0.8, 0.9, 1, 1.1, 1.2]
null_effect: 1
tests: [tn, auto, mmd, energy]
