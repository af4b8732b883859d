# The names that `tests` may list.
methods:
  tn: {function: kbqd.study.methods.TN}
  trace: {function: kbqd.study.methods.TRACE}
  energy: {function: kbqd.competitors.distances.ENERGY}
  mmd: {function: kbqd.competitors.distances.MMD}
  dcorr: {function: kbqd.competitors.distances.DCORR}
  hsic: {function: kbqd.competitors.distances.HSIC}
