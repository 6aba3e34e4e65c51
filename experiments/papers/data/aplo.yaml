citation: Alanazi et al. 2022
doi: 10.3390/math10234617
note: >-
  The paper's SSA is the salp swarm. The module rows of its Table 3 hold values of the double-diode
  problem. Its Table 15 quotes other papers, whose module figures match the easier pwp201-lumped.
populations: [50]
evaluations: {rtc-sdm: 50000, rtc-ddm: 50000, pwp201: 50000}

claims:
  - text: APLO reaches the optimum of both single-diode problems in every run (Tables 4 and 8).
    study: aplo
    rule: reaches
    optimizers: [aplo]
    problems: &single [rtc-sdm, pwp201]

  - text: APLO is significantly better than DE on all three problems (Tables 4, 6 and 8).
    study: aplo
    rule: beats
    optimizers: [aplo]
    rivals: [de]
    problems: &all [rtc-sdm, rtc-ddm, pwp201]
    cause: >-
      The paper's DE is far weaker than a plain DE with F = 0.7 and CR = 0.9. The paper states
      neither value, and no setting that we tried gives its figures.

  - text: APLO is significantly better than its seven other rivals on all three problems.
    study: aplo
    rule: beats
    optimizers: [aplo]
    rivals: [ga, pso, gwo, tlbo, jaya, salp, cbo]
    problems: *all
    cause: &wide >-
      The paper's rivals probably ran with I0 bounded by 1 A instead of the stated 1 µA: its Tables
      5 and 7 list values above 1 µA, and its GWO and salp swarm stall at 0.2229, the best straight
      line through the data. See `pvbench run aplo-wide-bound`. That does not explain DE, PSO
      or the module.

  - text: APLO ranks first of the nine by Friedman's test (Table 13).
    study: aplo
    rule: ranks first
    optimizers: [aplo]
    rivals: &rivals [de, ga, pso, gwo, tlbo, jaya, salp, cbo]
    populations: [50]
    problems: *all
    cause: The paper's DE is far weaker than a plain DE, for a reason that we do not know.

  - text: The eight rivals are as weak as Tables 4, 6 and 8 print.
    study: aplo
    rule: as published
    optimizers: *rivals
    problems: *all
    cause: *wide

  - text: APLO reaches the optimum of rtc-sdm with any population from 10 to 60 (Table 3).
    study: aplo-population
    rule: reaches
    optimizers: [aplo]
    populations: [10, 20, 30, 40, 50, 60]
    problems: [rtc-sdm]

  - text: Of the populations from 10 to 60, 40 ranks first (Table 3).
    study: aplo-population
    rule: best population
    optimizers: [aplo]
    populations: [40, 10, 20, 30, 50, 60]
    problems: *all
    cause: >-
      On the single-diode problem the paper ranks runs that differ only by rounding, which tie here.

  - text: GWO and the salp swarm explore more than they exploit (Figure 9).
    study: aplo-diversity
    rule: explores
    optimizers: [gwo, salp]
    problems: [rtc-sdm]
    cause: None. Neither a bound of 1 A on I0 nor unscaled diversity gives the paper's shares.

  - text: APLO, DE, GA, PSO, TLBO, JAYA and CBO exploit more than they explore (Figures 7 and 9).
    study: aplo-diversity
    rule: exploits
    optimizers: [aplo, de, ga, pso, tlbo, jaya, cbo]
    problems: [rtc-sdm]

  - text: No quoted method has a lower mean than APLO on the single-diode problems (Table 15).
    study: aplo-quoted
    rule: no worse
    optimizers: [aplo]
    rivals: [pgjaya, ijaya, stlbo, gotlbo, tlabc, clpso, blpso, de-bbo, cmm-de-bbo]
    own_populations: true
    problems: *single

  - text: >-
      Our explanation, not the paper's claim: with I0 bounded by 1 A, GA, GWO, TLBO, JAYA, the
      salp swarm and CBO are as weak as Table 4 prints.
    study: aplo-wide-bound
    rule: as published
    optimizers: [ga, gwo, tlbo, jaya, salp, cbo]
    problems: [rtc-sdm]
    bounds: {saturation_current: [0, 1]}
    cause: The paper does not describe its GA. Ours is a stand-in, and it lies near the limit.
