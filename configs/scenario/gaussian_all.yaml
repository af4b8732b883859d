# Three bivariate normals, their means on an equilateral triangle of side ε.
name: gaussian_all
function: kbqd.scenarios.gaussian_shifts
distribution: gaussian
parameters:
  directions: [[0, 0.5773502691896258], [-0.5, -0.2886751345948129], [0.5, -0.2886751345948129]]
fixed: [k, d]
k: 3
n: [100, 200, 500]
d: 2
effect: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
null_effect: 0
tests: [tn, auto, energy, dcorr, hsic]
