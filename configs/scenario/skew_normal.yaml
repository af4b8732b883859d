# N_d(0, I) against SN_d(0, I, λ1). The effect is λ.
name: skew_normal
function: kbqd.scenarios.skew_normal
fixed: [k]
k: 2
n: [100, 500, 1000]
d: [1, 2, 6]
effect: [0, 0.1, 0.2, 0.3]
null_effect: 0
