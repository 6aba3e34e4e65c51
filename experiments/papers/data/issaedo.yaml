citation: Abd El-Mageed et al. 2024
doi: 10.3390/a17010026
note: >-
  The paper's SSA is the sparrow search. It calls its 12,000 and 25,000 iterations; we read them as
  evaluations, since its rivals have not converged. It counts one evaluation per member and
  generation, where a hybrid makes one in each stage.
populations: [25]
evaluations: {rtc-sdm: 12000, rtc-ddm: 25000}
readings: {issaedo-printed: issaedo}

claims:
  - text: At its rivals' budget, ISSAEDO reaches the optimum of rtc-sdm in every run (Table 5).
    study: issaedo
    rule: reaches
    optimizers: [issaedo]
    problems: [rtc-sdm]
    cause: &cost >-
      ISSAEDO evaluates every member in each of three stages, and the paper counts that as one
      evaluation. At equal cost it has a third of the generations.
    printed_cause: *cost

  - text: With three times the budget, as the paper counts, ISSAEDO always solves rtc-sdm (Table 5).
    study: issaedo
    rule: reaches
    optimizers: [issaedo]
    budget_factors: &threefold {issaedo: 3}
    problems: [rtc-sdm]
    printed_cause: &idle >-
      As printed, the EDO stage never accepts a better trial, so its evaluations are wasted.

  - text: At equal budgets, none of ten rivals has a lower mean than ISSAEDO (Tables 5 and 7).
    study: issaedo
    rule: no worse
    optimizers: [issaedo]
    rivals: &rivals [made, sade, epsde, code, mpede, jde, jade, pgjaya, ijaya, mlbsa]
    problems: &all [rtc-sdm, rtc-ddm]
    cause: *cost
    printed_cause: *cost

  - text: >-
      None of ten rivals has a lower mean than ISSAEDO with three times their budget, as the paper
      counts (Tables 5 and 7).
    study: issaedo
    rule: no worse
    optimizers: [issaedo]
    rivals: *rivals
    budget_factors: *threefold
    problems: *all
    printed_cause: *idle

  - text: The ten rivals do as Tables 5 and 7 print.
    study: issaedo
    rule: as published
    optimizers: *rivals
    problems: *all

  - text: At equal budgets, no stage or pair of stages has a lower mean (Tables 9 and 11).
    study: issaedo-ablation
    rule: no worse
    optimizers: [issaedo]
    rivals: [sparrow, edo, de-inplace, ssaedo, ssade, edode]
    problems: *all
    cause: >-
      The DE stage does the work. At equal cost the other two take most of its evaluations.

  - text: >-
      Every stage is needed: with the budget once for each stage, ISSAEDO is better than each pair
      (Tables 9 and 11).
    study: issaedo-ablation
    rule: beats
    optimizers: [issaedo]
    rivals: [ssaedo, ssade, edode]
    budget_factors: {issaedo: 3, ssaedo: 2, ssade: 2, edode: 2}
    problems: *all
    cause: >-
      A pair that holds the DE stage does as well as all three. Why the paper's EDODE is weak is not
      known.

  - text: The sparrow search and EDO are as weak as Tables 9 and 11 print.
    study: issaedo-ablation
    rule: as published
    optimizers: [sparrow, edo]
    problems: *all
    cause: >-
      None. Clipping instead of redrawing, or holding I0 in µA, does not give the paper's figures.

  - text: >-
      With the threefold budget, DERL, SEDE, EJAYA and ATLDE have no lower mean than ISSAEDO
      (Tables 13 and 15).
    study: issaedo-quoted
    rule: no worse
    optimizers: [issaedo]
    rivals: [derl, sede, ejaya, atlde]
    budget_factors: *threefold
    problems: *all
