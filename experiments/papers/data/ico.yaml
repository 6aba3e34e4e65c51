citation: Memon et al. 2023
doi: 10.20944/preprints202307.0270.v2
note: >-
  The paper is a preprint, and its SSA is the salp swarm. Its CO stands beside both co, which
  follows the printed text, and co-adjusted; and its ICO beside both ico-printed and ico.
populations: [40, 80]
evaluations: {rtc-sdm: 50000, rtc-ddm: 50000, pwp201: 50000}
readings: {ico-printed: ico, co-adjusted: co}

claims:
  - text: ICO reaches the optimum of both single-diode problems in every run (Tables 7 and 9).
    study: ico
    rule: reaches
    optimizers: [ico]
    problems: &single [rtc-sdm, pwp201]
    printed_cause: &floor >-
      With D/3 rounded down, every move changes all five parameters of a single diode, and with 40
      members nearly every run falls short. ico rounds up.

  - text: "As printed: CO reaches both optima in every run (Tables 7 and 9)."
    study: ico
    rule: reaches
    optimizers: [co]
    problems: *single
    cause: >-
      The printed CO draws its random factors anew for each dimension, which leads out of the narrow
      valley that holds the optimum, and it waits half of the time. co-adjusted changes both.

  - text: "As adjusted: CO reaches both optima in every run (Tables 7 and 9)."
    study: ico
    rule: reaches
    optimizers: [co-adjusted]
    problems: *single
    cause: >-
      With 80 members on pwp201 about one run in ten is still converging when the budget ends, so
      the verdict depends on the seeds. Half as many evaluations again are enough.

  - text: >-
      ICO is significantly better than DE, PSO, GA, TLBO, JAYA, WSO, GWO and the salp swarm on all
      three problems (Tables 7 to 9).
    study: ico
    rule: beats
    optimizers: [ico]
    rivals: &basic [de, pso, ga, tlbo, jaya, wso, gwo, salp]
    problems: &all [rtc-sdm, rtc-ddm, pwp201]
    cause: &wide >-
      The paper's rivals probably ran with I0 bounded by 1 A instead of the stated 1 µA: its Tables
      4 and 5 list values above 1 µA, and its GWO and salp swarm stall at 0.2229, the best straight
      line through the data. See `pvbench run ico-wide-bound`. That does not explain DE, PSO
      or the module.
    printed_cause: *floor

  - text: With 40 members, ICO ranks first of the twelve by Friedman's test (Figure 9).
    study: ico
    rule: ranks first
    optimizers: [ico]
    rivals: [co-adjusted, de, pso, ga, tlbo, sede, jaya, pgjaya, wso, gwo, salp]
    populations: [40]
    problems: *all
    cause: >-
      The paper ranks runs that differ only by rounding, which tie here.
    printed_cause: *floor

  - text: DE, PSO, GA, TLBO, JAYA, WSO, GWO and the salp swarm are as weak as Tables 7 to 9 print.
    study: ico
    rule: as published
    optimizers: *basic
    problems: *all
    cause: *wide

  - text: ICO takes less CPU time than CO (Figure 11).
    study: ico
    rule: cheaper
    optimizers: [ico]
    rivals: [co]
    populations: [40]
    problems: *all
    cause: &timed CPU time depends on the code. The paper timed MATLAB.
    printed_cause: *timed

  - text: ICO is reliable on the single-diode problems with 20 to 100 members (Table 3).
    study: ico-population
    rule: reaches
    optimizers: [ico]
    populations: [20, 40, 50, 80, 100]
    problems: *single

  - text: Of the populations from 10 to 100, 80 ranks first (Figure 4).
    study: ico-population
    rule: best population
    optimizers: [ico]
    populations: [80, 10, 20, 40, 50, 100]
    problems: *all
    cause: >-
      On the single-diode problems the paper ranks runs that differ only by rounding, which tie here.

  - text: GWO and the salp swarm explore more than they exploit (Figure 14).
    study: ico-diversity
    rule: explores
    optimizers: [gwo, salp]
    populations: [40]
    problems: [rtc-sdm]
    cause: None. Neither a bound of 1 A on I0 nor unscaled diversity gives the paper's shares.

  - text: >-
      Our explanation, not the paper's claim: with I0 bounded by 1 A, GA, TLBO, JAYA, WSO, GWO
      and the salp swarm are as weak as Table 7 prints.
    study: ico-wide-bound
    rule: as published
    optimizers: [ga, tlbo, jaya, wso, gwo, salp]
    populations: [40]
    problems: [rtc-sdm]
    bounds: {saturation_current: [0, 1]}
