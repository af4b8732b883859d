# Three bivariate normals, the third shifted by ε. Effect 0 is the paper's case None.
name: gaussian_one
function: kbqd.scenarios.gaussian_shifts
distribution: gaussian
parameters:
  directions: [[0, 0], [0, 0], [0, 1]]
fixed: [k, d]
k: 3
n: [100, 200, 500]
d: 2
effect: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
null_effect: 0
tests: [tn, auto, energy, dcorr, hsic]
