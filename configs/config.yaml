defaults:
  - _self_
  - methods
  - profile: custom
  - scenario: null
  - study: null
  - cluster: null

# Grid keys take a value or a list. Set here or on the command line, they override the study's
# grids, which override the scenario, which overrides `common`.
k: null
n: null
d: null
effect: null
tests: null
h: null
B: null
N: null
resampling: null
rule: null
b: null
alpha: null
critical_values_at: null
estimators: null    # names under `methods`, as for tests
metrics: null
truth: null         # a number, a factor, module.function, or one of those for each output
null_value: null    # what an interval must exclude to count as a rejection
mcse: null          # stop each cell at this Monte Carlo error, with N as the cap; or {bias: 0.002}
sizes: null         # in place of k and n: [[20, 80], [50, 50]]
problem: null       # k_sample unless set: paired, independence, one_sample or data
cases: null         # rows of a design: [{n: 10, sd: 1}, {n: 20, sd: 3}]
parameters: {}      # fixed arguments of the scenario or a test
vary: {}            # their parameters as factors: '+vary.df=[1,3,30]'
labels: {}          # words for methods, factors, levels and measures, kept with the results
keep_pvalues: null  # true: of the built-in tests too

common:
  tests: [tn]
  h: null           # 0.2, 0.6, ..., 9.8, unless none of them suits the data's units
  B: null           # 150, or 10/alpha - 1 below alpha = 0.05
  N: null           # 1000, or a cap of 100,000 with mcse
  resampling: [permutation, bootstrap, subsampling]
  rule: [paper, calibrated]
  b: 0.8
  alpha: 0.05

seed: 1
out: experiments/${profile.name}
n_jobs: null        # null: every CPU that the job was given
block_seconds: 15   # the most work that an interruption loses, for each worker
shards: 1
shard: null         # null: all of them
retry_failed: false
dry_run: false

scenario: null
grids: {}
analyses: {}

# Results go to `out`. Hydra's own files hold paths and host names, so they stay apart.
hydra:
  job: {name: kbqd, chdir: false}
  run: {dir: .}
  output_subdir: null
  sweep: {dir: "multirun/${now:%Y-%m-%d_%H-%M-%S_%f}"}
