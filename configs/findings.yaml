# What we found beyond the paper's claims, in the language of claims.yaml. These were written with
# the results in view. A finding is shown only while every one of its `numbers` lies in its range.
shared:
  fair: &fair {rule: calibrated, resampling: permutation}
  near_null: &near_null
    scenario: [skew_normal, lognormal, gumbel_location, gumbel_scale, gaussian_one, gaussian_all]
    resampling: permutation
    effect: near
  cauchy_null: &cauchy_null {scenario: cauchy_type2, effect: none, resampling: permutation, h: {from: 1}}

findings:
  - headline: The advantage for Cauchy samples is real.
    text: >-
      At equal levels, with h chosen on other replications, Tₙ has {energy:.2f} more power than
      energy and {hsic:.2f} more than HSIC. HSIC is Tₙ with h at the median distance, so that gain
      comes from h. For t₄ samples the lead over energy is {t4:.2f}.
    numbers:
      energy: &cauchy_lead
        measure: difference
        where: {<<: *fair, scenario: [cauchy_type1, cauchy_type2], h: best_held_out}
        minus: {method: energy}
        claimed: {least: 0.05}
      hsic: {<<: *cauchy_lead, minus: {method: hsic}}
      t4:
        measure: difference
        where: {<<: *fair, scenario: [t4_type1, t4_type2], h: best_held_out}
        minus: {method: energy}

  - headline: Close to the null, the choice of h decides who wins.
    text: >-
      For normal, skew-normal, log-normal and Gumbel samples, the lead of Tₙ over energy is
      {panel:+.2f} if the paper's rule picks one h for each panel, and {cell:+.2f} if it picks one
      for each cell. The paper does not say which it did; the second matches what it reports.
    numbers:
      panel: {measure: difference, where: {<<: *near_null, h: panel}, minus: {method: energy}, by: [scenario]}
      cell:
        {measure: difference, where: {<<: *near_null, h: cell}, minus: {method: energy}, by: [scenario],
         claimed: {least: 0}}

  - headline: Much of that second lead is not power.
    text: >-
      Of its mean of {cell:.3f}, {level:.3f} comes from a true level of 0.056 against energy's 0.046, and
      {highest:.3f} from taking the highest of 25 estimates. A lead of {rest:.3f} remains, with h
      still chosen in knowledge of the alternative.
    numbers:
      cell: {measure: difference, where: {<<: *near_null, h: cell}, minus: {method: energy}}
      level:
        measure: change_of_lead
        where: {<<: *near_null, h: cell}
        rival: energy
        to: {rule: calibrated}
        claimed: {least: 0}
      highest:
        measure: change_of_lead
        where: {<<: *near_null, h: cell, rule: calibrated}
        rival: energy
        to: {h: cell_held_out}
        claimed: {least: 0}
      rest:
        measure: difference
        where: {<<: *near_null, h: cell_held_out, rule: calibrated}
        minus: {method: energy}
        claimed: {least: 0}

  - headline: The decision rule explains the level of 0.065 for Cauchy samples.
    text: >-
      The paper's rule rejects 5.6% of true nulls at B = 150, by permutation, whatever the data. We find {mean:.3f} on
      average over h, and {highest:.3f} at the highest of the 25 estimates. The usual permutation
      p-value gives {calibrated:.3f}.
    numbers:
      mean: {measure: rate, where: *cauchy_null, claimed: {least: 0.05}}
      highest: {measure: rate, where: {<<: *cauchy_null, h: best}, claimed: {least: 0.06}}
      calibrated: {measure: rate, where: {<<: *cauchy_null, rule: calibrated}, claimed: {most: 0.056}}

  - headline: Only permutation keeps its level at every h.
    text: >-
      Subsampling rejects {subsampling:.1%} of true nulls. The bootstrap rejects {bootstrap:.1%}
      where h is small for the data (0.6, in six dimensions). That also fits its miss on the
      penguins, which equal group sizes do not cure (p = {penguins:.2f}).
    numbers:
      subsampling:
        measure: rate
        where: {scenario: skew_normal, effect: none, h: all, resampling: subsampling}
        claimed: {most: 0.04}
      bootstrap:
        measure: rate
        where: {scenario: skew_normal, effect: none, d: 6, n: 100, h: 0.6, resampling: bootstrap}
        claimed: {most: 0.01}
      penguins:
        measure: pvalue
        table: penguins_by_balance
        where: {sizes: 68 and 68, resampling: bootstrap}
        by: [sizes]
        claimed: {least: 0.05}

  - headline: No knowledge of the alternative is needed.
    text: >-
      One permutation test over a grid of bandwidths, our test auto, loses {loss:.2f} of mean power
      to the best h held out, depending on the scenario.
    numbers:
      loss:
        measure: difference
        where: {<<: *fair, scenario: "${questions.scenarios}", h: best_held_out}
        minus: {method: auto}
        by: [scenario]
        claimed: {most: 0.1}

questions:
  scenarios:
    [skew_normal, lognormal, gumbel_location, gumbel_scale, gaussian_one, gaussian_all,
     cauchy_type1, cauchy_type2, t4_type1, t4_type2]
  rivals: [energy, mmd, dcorr, hsic]
  steps:
    the paper's rules: {rule: paper, h: panel}
    at equal levels: {rule: calibrated, h: panel}
    and with h held out: {rule: calibrated, h: panel_held_out}
    best h, held out: {rule: calibrated, h: best_held_out}
  steps_near_the_null:
    h for each panel: {rule: paper, h: panel}
    h for each cell: {rule: paper, h: cell}
    that at equal levels: {rule: calibrated, h: cell}
    and with h held out: {rule: calibrated, h: cell_held_out}
