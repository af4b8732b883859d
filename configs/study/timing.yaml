# @package _global_
# Figure 1. Run it on an idle machine.
defaults: [/paper_settings, _self_]
analyses:
  time_by_resamples:
    function: kbqd.paper.timing.time_by_resamples
    settings:
      n: ${profile.timing.n}
      repeats: ${profile.timing.repeats}
      d: [2, 6]
      B: [100, 150, 300, 500, 1000]
      b: ${common.b}
      h: 2.2
      effect: 0.1
  time_by_test:
    function: kbqd.paper.timing.time_by_test
    settings:
      n: ${profile.timing.n}
      repeats: ${profile.timing.repeats}
      d: 6
      B: ${common.B}
      h: 2.2
      effect: 0.1
      largest_n_to_match: ${profile.timing.largest_n_to_match}
