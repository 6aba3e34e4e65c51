citation: Liu et al. 2023
doi: 10.3390/s23198324
note: >-
  The paper's figures and settings are in a supplement that we do not have, so only its claims are
  judged. The population of 30 and the form of PWP201 are our choice.
populations: [30]
evaluations: {rtc-sdm: 30000, rtc-ddm: 30000, pwp201-lumped: 30000, synthetic: 30000}
readings: {bfpa-printed: bfpa}

claims:
  - text: BFPA finds the best fit of both single-diode problems run after run (section 3.1.1).
    study: bfpa
    rule: reaches
    optimizers: [bfpa]
    problems: &single [rtc-sdm, pwp201-lumped]
    printed_cause: &global >-
      With Eq. 17 as printed, four moves in five are global. They pull the members together before
      the search has converged. bfpa makes it one in five.

  - text: BFPA improves on FPA on the cell, with one diode and with two.
    study: bfpa
    rule: beats
    optimizers: [bfpa]
    rivals: [fpa]
    problems: [rtc-sdm, rtc-ddm]
    printed_cause: *global

  - text: BFPA is significantly better than all eight rivals on all three problems.
    study: bfpa
    rule: beats
    optimizers: [bfpa]
    rivals: &rivals [fpa, csa, mpa, rime, bsa, gotlbo, jade, pgjaya]
    problems: [rtc-sdm, rtc-ddm, pwp201-lumped]
    cause: >-
      Where a rival reaches the optimum too, the results differ only by rounding, which ties here.
      The paper's settings for its rivals are not known to us.
    printed_cause: *global

  - text: BFPA converges faster than its rivals on the single-diode problems (Figure 6).
    study: bfpa
    rule: faster
    optimizers: [bfpa]
    rivals: *rivals
    problems: *single
    cause: None. The paper's settings for its rivals are not known to us.
    printed_cause: *global

  - text: BFPA accurately fits modules at any irradiance and temperature (section 3.2).
    study: bfpa-datasheets
    rule: fits datasheets
    optimizers: [bfpa]
    cause: >-
      In these wide bounds BFPA needs several times 30,000 evaluations to converge. The paper knew
      no optimum to compare with, and our curves are synthetic, not its own.
