# The paper's claims. Each has parts: a `measure` from kbqd.paper.measures, split `by` some columns
# into cases, and the range in which the claim puts each case. Its `figures` are those of
# figures.yaml, to which the page links it.
#
# `where` selects rates by column, over `defaults`. Beyond a value or a list:
#   effect: none (the null); some (every other effect); near or far (some, split by `near_null`)
#   h: all; {from: , to: }; panel or cell (Algorithm 2, for each panel or for each cell);
#      best (the highest rate of each cell); or one of those three with _held_out (picked on one
#      half of the replications and scored on the other, both ways round)
#
# A claim that leaves h to the default is judged under each of the `readings`.
defaults: {method: tn, rule: paper, B: 150, b: 0.8, alpha: 0.05, effect: some, h: panel}
readings:
  for each panel: panel
  for each cell: cell
  best held out: best_held_out

# Cells in which both sides have this much power cannot show a difference, and are left out.
saturated: 0.95
# An alternative is close to the null while this test has less than this power.
near_null: {method: energy, power: 0.4}

# What the paper's words are taken to mean. Its 1000 replications give a level to within 0.015 and a
# power to within 0.03, so it could not have meant "close" or "the same" more finely.
words:
  nominal: &nominal {least: 0.035, most: 0.065}
  more: &more {least: 0}
  same: &same {least: -0.03, most: 0.03}
  far_more: &far_more {least: 0.05}
  competitive: &competitive {least: -0.05}
  no_longer: &no_longer {most: 1.1}
  rejects: &rejects {most: 0.05}
  accepts: &accepts {least: 0.05}
  small_n: &small_n [50, 100, 200]
  high_d: &high_d [6, 10]

full_size: &full_size [permutation, bootstrap]
any_scheme: &any [permutation, stratified_bootstrap, asymptotic, exact]
univariate: &univariate [lognormal, gumbel_location, gumbel_scale]
normals: &normals [gaussian_one, gaussian_all]
heavy_tailed: &heavy_tailed [cauchy_type1, cauchy_type2, t4_type1, t4_type2]
scenarios: &scenarios
  [skew_normal, lognormal, gumbel_location, gumbel_scale, gaussian_one, gaussian_all,
   cauchy_type1, cauchy_type2, t4_type1, t4_type2]
k_sample_rivals: &k_sample_rivals {method: [energy, dcorr, hsic], resampling: *any}
mmd_and_energy: &mmd_and_energy {method: [energy, mmd, hsic], resampling: *any}

# A section's note holds for all of its claims.
sections:
  - title: Time (Section 4, Figure 1)
    note: >-
      These claims are about the authors' code, so they are judged on timings of QuadratiK in
      Python. The paper timed its R version.
    claims:
      time_linear:
        claim: Time grows linearly with B.
        figures: [fig01_time]
        parts:
          - quantity: time a resample at B = 300, over that at B = 100
            measure: time_ratio
            where: {B: 300}
            over: {B: 100}
            per_resample: true
            by: [resampling]
            claimed: {least: 0.8, most: 1.25}

      time_subsampling:
        claim: Subsampling takes about half the time of permutation and the bootstrap, which take the same.
        reading: A ratio is "about half" if it is nearer to 1/2 than to 1/4 or 1, on a log scale.
        figures: [fig01_time]
        parts:
          - quantity: time of subsampling, over that of the bootstrap
            measure: time_ratio
            where: {resampling: subsampling}
            over: {resampling: bootstrap}
            by: [n]
            claimed: {least: 0.35, most: 0.71}
          - quantity: time of permutation, over that of the bootstrap
            measure: time_ratio
            where: {resampling: permutation}
            over: {resampling: bootstrap}
            by: [n]
            claimed: {least: 0.8, most: 1.25}

      time_dimension:
        claim: More dimensions take no more time.
        figures: [fig01_time]
        parts:
          - quantity: time at d = 6, over that at d = 2
            measure: time_ratio
            where: {d: 6}
            over: {d: 2}
            by: [n]
            claimed: *no_longer

  - title: The number of resamples (Section 4, Figures 2 to 5)
    claims:
      critical_spread:
        claim: Critical values vary less as B grows.
        figures: [fig02_critical_values]
        parts:
          - quantity: interquartile range at B = 1000, over that at B = 100
            measure: critical_ratio
            of: spread
            where: {scenario: skew_normal, method: tn, effect: 0, B: 1000}
            over: {B: 100}
            by: [resampling]
            claimed: {most: 1}

      critical_sizes:
        claim: Critical values show no evident dependence on n or d.
        reading: We take Figure 2 to show standardised values, as the authors' package prints them.
        figures: [fig02_critical_values]
        parts:
          - quantity: median at n = 500, over that at n = 100
            measure: critical_ratio
            of: median
            where: {scenario: skew_normal, method: tn, effect: 0, B: 150, n: 500}
            over: {n: 100}
            by: [resampling]
            claimed: &within_a_tenth {least: 0.9, most: 1.1}
          - quantity: median at d = 6, over that at d = 2
            measure: critical_ratio
            of: median
            where: {scenario: skew_normal, method: tn, effect: 0, B: 150, d: 6}
            over: {d: 2}
            by: [resampling]
            claimed: *within_a_tenth

      subsampling_conservative:
        claim: In general, subsampling rejects a true null less often than α.
        figures: [fig03_level_by_B, fig05_level]
        parts:
          - quantity: level, mean over h
            measure: rate
            where: {scenario: skew_normal, effect: none, h: all, d: [2, 6], resampling: subsampling}
            by: [d, n]
            claimed: {most: 0.05}

      level_improves_with_B:
        claim: A larger B improves the level of permutation and the bootstrap, which is nominal for almost all h.
        reading: Our "almost all" leaves out the two smallest of the 25.
        figures: [fig03_level_by_B]
        parts:
          - quantity: level at B = 100, less that at B = 1000
            measure: difference
            where: {scenario: skew_normal, effect: none, h: {from: 1}, resampling: *full_size, B: 100}
            minus: {B: 1000}
            by: [resampling]
            claimed: *more
          - quantity: level at B = 1000
            measure: rate
            where: {scenario: skew_normal, effect: none, h: {from: 1}, resampling: *full_size, B: 1000}
            by: [resampling]
            claimed: *nominal

      power_by_B:
        claim: A small B gains a little power in small samples, and otherwise B hardly changes it.
        figures: [fig04_power_by_B]
        parts:
          - quantity: power at B = 100, less that at B = 1000, for n = 100
            measure: difference
            where: {scenario: skew_normal, effect: 0.3, d: 6, n: 100, h: all, B: 100}
            minus: {B: 1000}
            by: [resampling]
            claimed: {least: 0, most: 0.05}
          - quantity: the same for n = 500
            measure: difference
            where: {scenario: skew_normal, effect: 0.3, d: 6, n: 500, h: all, B: 100}
            minus: {B: 1000}
            keep_saturated: true
            by: [resampling]
            claimed: *same

      level_of_every_scheme:
        claim: All three schemes maintain the nominal level.
        reading: We read "maintain" as "do not exceed α by more than 0.015", since the paper has just said that subsampling stays below.
        figures: [fig05_level]
        parts:
          - quantity: level, mean over h up to 5.8
            measure: rate
            where: {scenario: skew_normal, effect: none, n: [500, 1000], d: [2, 6], h: {to: 5.8}}
            by: [resampling, d, n]
            claimed: {most: 0.065}

  - title: Skew-normal samples (Section 5.1)
    note: The results are in the supplement, so we go by the main text's summary of them.
    claims:
      trace_like_tn:
        claim: The trace and Tₙ perform almost alike.
        reading: With equal group sizes they are the same test, up to a factor.
        figures: [fig05_level]
        parts:
          - quantity: power of Tₙ, less that of the trace
            measure: difference
            where: {scenario: skew_normal, h: all}
            minus: {method: trace}
            by: [resampling]
            claimed: *same

      skew_level:
        claim: Overall, the level is close to α in a wide range of h.
        figures: [fig03_level_by_B, fig05_level]
        parts:
          - quantity: level, mean over h from 1
            measure: rate
            where: {scenario: skew_normal, effect: none, h: {from: 1}}
            by: [resampling]
            claimed: *nominal

      skew_power_grows:
        claim: Power grows with the skewness and with h.
        figures: [fig04_power_by_B, figS10_subsample_share]
        parts:
          - quantity: power at λ = 0.3, less that at λ = 0.1, mean over h
            measure: difference
            where: {scenario: skew_normal, resampling: permutation, effect: 0.3, h: all}
            minus: {effect: 0.1}
            by: [d]
            claimed: *more
          - quantity: power at h from 5.8, less that at h up to 1
            measure: difference
            where: {scenario: skew_normal, resampling: permutation, h: {from: 5.8}}
            minus: {h: {to: 1}}
            by: [d]
            claimed: *more

      skew_subsampling:
        claim: Subsampling loses a little power close to the null, and catches up as the skewness grows.
        figures: [figS09_skew_normal_comparison, figS10_subsample_share]
        parts:
          - quantity: power of permutation, less that of subsampling, at λ = 0.1
            measure: difference
            where: {scenario: skew_normal, resampling: permutation, effect: 0.1, h: all}
            minus: {resampling: subsampling}
            by: [n]
            claimed: *more
          - quantity: the same at λ = 0.3
            measure: difference
            where: {scenario: skew_normal, resampling: permutation, effect: 0.3, h: all}
            minus: {resampling: subsampling}
            keep_saturated: true
            by: [n]
            claimed: *same

      skew_beats_mmd_and_energy:
        claim: Permutation and the bootstrap generally beat MMD and energy.
        figures: [figS09_skew_normal_comparison]
        parts:
          - quantity: &lead power of Tₙ, less the competitor's
            measure: difference
            where: {scenario: skew_normal, resampling: *full_size}
            minus: *mmd_and_energy
            by: [rival]
            claimed: *more

      graph_tests_poor:
        claim: Cross-match, FR-WW and FR-KS do poorly, and only in one dimension can FR-KS compete.
        figures: [figS09_skew_normal_comparison]
        parts:
          - quantity: power of Tₙ, less that of cross-match or FR-WW
            measure: difference
            where: {scenario: skew_normal, resampling: permutation}
            minus: {method: [crossmatch, fr_ww], resampling: *any}
            by: [rival]
            claimed: *far_more
          - quantity: power of Tₙ, less that of FR-KS, at d = 2 and 6
            measure: difference
            where: {scenario: skew_normal, resampling: permutation, d: [2, 6]}
            minus: {method: fr_ks}
            by: [d]
            claimed: *far_more
          - quantity: the same at d = 1
            measure: difference
            where: {scenario: skew_normal, resampling: permutation, d: 1}
            minus: {method: fr_ks}
            by: [d]
            claimed: {most: 0.05}

  - title: Log-normal and Gumbel samples (Section 5.1, Figures 6 to 11)
    note: The text swaps the names of the two Gumbel scenarios. We follow the figures that it cites.
    claims:
      h_no_matter_near_null:
        claim: Close to the null, the choice of h does not affect the power.
        figures: [fig06_lognormal_by_h, fig08_gumbel_location_by_h, fig10_gumbel_scale_by_h]
        parts:
          - quantity: power at the best h, held out, less the mean over h
            measure: difference
            where: {scenario: *univariate, resampling: permutation, effect: near, h: best_held_out}
            minus: {h: all}
            by: [scenario]
            claimed: *same

      best_range_of_h:
        claim: Farther from the null, every large h suits a Gumbel shift, but in the other two scenarios the power falls again.
        figures: [fig06_lognormal_by_h, fig08_gumbel_location_by_h, fig10_gumbel_scale_by_h]
        parts:
          - quantity: power at the best h, held out, less that at h = 9.8, for the Gumbel shift
            measure: difference
            where: {scenario: gumbel_location, resampling: permutation, effect: far, h: best_held_out}
            minus: {h: 9.8}
            by: [scenario]
            claimed: *same
          - quantity: the same for the other two
            measure: difference
            where: {scenario: [lognormal, gumbel_scale], resampling: permutation, effect: far, h: best_held_out}
            minus: {h: 9.8}
            by: [scenario]
            claimed: *more

      univariate_beats_mmd:
        claim: Permutation and the bootstrap beat MMD, especially in small samples.
        figures: [fig07_lognormal_comparison, fig09_gumbel_location_comparison,
                  fig11_gumbel_scale_comparison]
        parts:
          - quantity: *lead
            measure: difference
            where: {scenario: *univariate, resampling: *full_size, n: *small_n}
            minus: {method: mmd, resampling: *any}
            by: [scenario]
            claimed: *more

      univariate_beats_energy:
        claim: They beat energy, especially in small samples.
        figures: [fig07_lognormal_comparison, fig09_gumbel_location_comparison,
                  fig11_gumbel_scale_comparison]
        parts:
          - quantity: *lead
            measure: difference
            where: {scenario: *univariate, resampling: *full_size, n: *small_n}
            minus: {method: energy, resampling: *any}
            by: [scenario]
            claimed: *more

      univariate_schemes_meet:
        claim: The two perform alike in large samples far from the null.
        reading: We take "the two kernel-based tests" to be permutation and the bootstrap.
        figures: [fig07_lognormal_comparison, fig09_gumbel_location_comparison,
                  fig11_gumbel_scale_comparison]
        parts:
          - quantity: power of permutation, less that of the bootstrap
            measure: difference
            where: {scenario: *univariate, resampling: permutation, n: 500, effect: far}
            minus: {resampling: bootstrap}
            keep_saturated: true
            by: [scenario]
            claimed: *same

  - title: Three normal samples (Section 5.2, Figures 12 and 13)
    claims:
      normal_level:
        claim: Permutation and the bootstrap have a level close to α.
        figures: [fig12_gaussian_level]
        parts:
          - quantity: level
            measure: rate
            where: {scenario: gaussian_one, effect: none, resampling: *full_size}
            by: [resampling]
            claimed: *nominal

      normal_power:
        claim: They have slightly more power than energy, Dcorr and HSIC, especially in small samples close to the null.
        figures: [fig13_gaussian_power]
        parts:
          - quantity: *lead
            measure: difference
            where: {scenario: *normals, resampling: *full_size, n: *small_n, effect: near}
            minus: *k_sample_rivals
            by: [scenario, rival]
            claimed: *more

      normal_subsampling:
        claim: Subsampling performs like MMD.
        figures: [fig13_gaussian_power]
        parts:
          - quantity: *lead
            measure: difference
            where: {scenario: *normals, resampling: subsampling}
            minus: {method: hsic, resampling: *any}
            by: [scenario]
            claimed: *same

  - title: Cauchy samples (Section 5.2, Figures 14 and 15)
    claims:
      cauchy_level:
        claim: Permutation and the bootstrap have a level slightly above α, about 0.065 within the Monte Carlo error.
        figures: [fig14_cauchy_level]
        parts:
          - quantity: level
            measure: rate
            where: {scenario: cauchy_type2, effect: none, resampling: *full_size}
            by: [resampling]
            claimed: {least: 0.05, most: 0.08}

      cauchy_subsampling_level:
        claim: The level of subsampling is closer to α, the more so in large samples.
        reading: We read "closer" as closer than that 0.065.
        figures: [fig14_cauchy_level]
        parts:
          - quantity: level
            measure: rate
            where: {scenario: cauchy_type2, effect: none, resampling: subsampling, n: [500, 1000, 3000]}
            claimed: *nominal

      cauchy_power:
        claim: Every scheme beats energy, Dcorr and HSIC, especially in small samples of high dimension.
        figures: [fig15_cauchy_power, figS11_cauchy_calibrated]
        parts:
          - quantity: *lead
            measure: difference
            where: {scenario: cauchy_type2, k: 5, n: *small_n, d: *high_d}
            minus: *k_sample_rivals
            by: [resampling, rival]
            claimed: *more

      cauchy_hsic:
        claim: HSIC can compete in two dimensions only.
        figures: [fig15_cauchy_power]
        parts:
          - quantity: power of Tₙ, less that of HSIC, at d = 2
            measure: difference
            where: {scenario: cauchy_type2, k: 5, d: 2, resampling: permutation}
            minus: {method: hsic, resampling: *any}
            by: [d]
            claimed: {most: 0.05}
          - quantity: the same at d ≥ 6
            measure: difference
            where: {scenario: cauchy_type2, k: 5, d: *high_d, resampling: permutation}
            minus: {method: hsic, resampling: *any}
            by: [d]
            claimed: *far_more

  - title: The penguins (Section 5.3)
    note: >-
      The paper also recalls that the bootstrap can be sensitive to unequal sizes. It does not
      claim that as the cause here, so the remark gets no verdict.
    claims:
      three_species_differ:
        claim: Every test tells the three species apart, except the bootstrap with h chosen for scale.
        reading: On these unscaled data no h has much power in Algorithm 2, so its choice is largely chance.
        figures: [fig16_penguins, penguins_three_species, penguins_by_alternative]
        parts:
          - quantity: p-value of each competitor
            measure: pvalue
            table: penguins_three_species
            where: {paper_reject: true}
            by: [test]
            claimed: *rejects
          - quantity: p-value of Tₙ by permutation and subsampling
            measure: pvalue
            table: penguins_by_alternative
            where: {species: 3, test: tn, resampling: [permutation, subsampling]}
            by: &selected [resampling, alternative, h]
            claimed: *rejects
          - quantity: the same by the bootstrap, with h for location or skewness
            measure: pvalue
            table: penguins_by_alternative
            where: {species: 3, test: tn, resampling: bootstrap, alternative: [location, skewness]}
            by: *selected
            claimed: *rejects
          - quantity: the same with h for scale
            measure: pvalue
            table: penguins_by_alternative
            where: {species: 3, test: tn, resampling: bootstrap, alternative: scale}
            by: *selected
            claimed: *accepts

      two_species_differ:
        claim: Permutation, subsampling, FR-WW and "mod-KS" tell Adelie from Chinstrap; the bootstrap, MMD, energy and FR-KS do not.
        reading: The row "mod-KS" of Table 2 is reproduced by the radial mean deviation.
        figures: [penguins_two_species, penguins_by_balance]
        parts:
          - quantity: p-value, where the paper rejects
            measure: pvalue
            table: penguins_two_species
            where: {paper_reject: true}
            by: [test, resampling]
            claimed: *rejects
          - quantity: p-value, where it does not
            measure: pvalue
            table: penguins_two_species
            where: {paper_reject: false}
            by: [test, resampling]
            claimed: *accepts

  - title: The conclusions (Section 6)
    note: Tₙ is by permutation and the bootstrap, which the paper finds the strongest.
    claims:
      power_depends_on_h:
        claim: The power depends on h.
        figures: [fig04_power_by_B, fig06_lognormal_by_h, fig08_gumbel_location_by_h,
                  fig10_gumbel_scale_by_h]
        parts:
          - quantity: power at the best h, held out, less the mean over h
            measure: difference
            where: {scenario: *scenarios, resampling: *full_size, h: best_held_out}
            minus: {h: all}
            by: [scenario]
            claimed: *more

      beats_near_null:
        claim: Tₙ beats MMD and energy close to the null.
        figures: [fig07_lognormal_comparison, fig09_gumbel_location_comparison,
                  fig11_gumbel_scale_comparison, fig13_gaussian_power, fig15_cauchy_power,
                  figS09_skew_normal_comparison]
        parts:
          - quantity: *lead
            measure: difference
            where: {scenario: *scenarios, resampling: *full_size, effect: near}
            minus: *mmd_and_energy
            by: [scenario, rival]
            claimed: *more

      beats_heavy_tails:
        claim: It beats them for heavy tails, such as the Cauchy's.
        reading: The paper's other heavy-tailed family is t₄.
        figures: [fig15_cauchy_power, figS01_cauchy_type2_k3, figS02_cauchy_type1_k3,
                  figS03_cauchy_type1_k5, figS05_t4_type1_k3, figS06_t4_type1_k5, figS07_t4_type2_k3,
                  figS08_t4_type2_k5]
        parts:
          - quantity: *lead
            measure: difference
            where: {scenario: *heavy_tailed, resampling: *full_size}
            minus: *mmd_and_energy
            by: [scenario, rival]
            claimed: *more

      beats_asymmetric:
        claim: It gains power against asymmetric alternatives such as the skew-normal, especially in small samples of high dimension.
        figures: [figS09_skew_normal_comparison]
        parts:
          - quantity: *lead
            measure: difference
            where: {scenario: skew_normal, resampling: *full_size, n: *small_n, d: *high_d}
            minus: *mmd_and_energy
            by: [rival]
            claimed: *more

      beats_high_dimensions:
        claim: It beats the other tests in higher dimensions.
        figures: [fig15_cauchy_power, figS08_t4_type2_k5, figS09_skew_normal_comparison]
        parts:
          - quantity: *lead
            measure: difference
            where: {scenario: *scenarios, resampling: *full_size, d: *high_d}
            minus: *mmd_and_energy
            by: [scenario, rival]
            claimed: *more

      at_least_competitive:
        claim: It is at least competitive with them.
        figures: [fig07_lognormal_comparison, fig09_gumbel_location_comparison,
                  fig11_gumbel_scale_comparison, fig13_gaussian_power, fig15_cauchy_power,
                  figS08_t4_type2_k5, figS09_skew_normal_comparison]
        parts:
          - quantity: *lead
            measure: difference
            where: {scenario: *scenarios, resampling: *full_size}
            minus: *mmd_and_energy
            by: [scenario, rival]
            claimed: *competitive
