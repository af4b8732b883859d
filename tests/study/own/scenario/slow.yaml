name: slow
function: unruly.slow
k: 2
n: 15
d: 2
effect: [0, 0.7]
h: [1, 2]
B: 40
N: 60
tests: [tn, energy]
