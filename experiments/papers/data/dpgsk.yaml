citation: Xiong et al. 2023
doi: 10.1155/2023/3788453
note: The paper's IGSK1 and IGSK2 are GSK with only its junior and only its senior phase.
populations: [20]
evaluations: {rtc-sdm: 10000, rtc-ddm: 10000, pwp201-lumped: 10000, stm6: 15000, stp6: 15000}
settings:
  clpso: {gap: 7, w_end: 0.4}
readings: {dpgsk-printed: dpgsk}

claims:
  - text: >-
      DPGSK reaches the optimum of the four single-diode problems in every run (Tables 6 and 18
      to 20).
    study: dpgsk
    rule: reaches
    optimizers: [dpgsk]
    problems: &single [rtc-sdm, pwp201-lumped, stm6, stp6]
    printed_cause: &partners >-
      Most runs fall short if no member may be its own senior partner, as the text under Eq. 11
      demands. dpgsk allows it. Accepting each trial at once, as printed, does no harm.

  - text: DPGSK is significantly better than GSK on the single-diode problems (Tables 7, 21 to 23).
    study: dpgsk
    rule: beats
    optimizers: [dpgsk]
    rivals: [gsk]
    problems: *single
    cause: &rounding >-
      Both reach the optimum. The paper's test also counts differences far below one part in a
      million, which tie here.
    printed_cause: *partners

  - text: DPGSK converges faster than GSK (section 6).
    study: dpgsk
    rule: faster
    optimizers: [dpgsk]
    rivals: [gsk]
    problems: *single
    cause: >-
      Senior moves are the faster kind (see `pvbench run dpgsk-ablation`). GSK soon makes almost
      no others, while DPGSK keeps half of its members on junior moves throughout.
    printed_cause: *partners

  - text: DPGSK is significantly better than its eight other rivals on all five problems.
    study: dpgsk
    rule: beats
    optimizers: [dpgsk]
    rivals: [itlbo, satlbo, tlabc, ijaya, ppso, clpso, agde, de-woa]
    problems: &all [rtc-sdm, rtc-ddm, pwp201-lumped, stm6, stp6]
    cause: >-
      Where a rival reaches the optimum too, the paper's test counts differences far below one part
      in a million, which tie here.
    printed_cause: *partners

  - text: DPGSK ranks first of the ten by Friedman's test (Figure 9).
    study: dpgsk
    rule: ranks first
    optimizers: [dpgsk]
    rivals: &rivals [gsk, itlbo, satlbo, tlabc, ijaya, ppso, clpso, agde, de-woa]
    populations: [20]
    problems: *all
    cause: The paper ranks runs that differ only by rounding, which tie here.
    printed_cause: *partners

  - text: The nine rivals do as Tables 6, 10 and 18 to 20 print.
    study: dpgsk
    rule: as published
    optimizers: *rivals
    problems: *all
    cause: >-
      On the modules some of our runs of PPSO, ITLBO and SATLBO (a stand-in) stall at a bound, and
      those decide the mean. Why our CLPSO does better than the paper's is not known.

  - text: DPGSK is significantly better than the junior phase alone (Table 25).
    study: dpgsk-ablation
    rule: beats
    optimizers: [dpgsk]
    rivals: [gsk-junior]
    problems: *all

  - text: On the modules, DPGSK is significantly better than the senior phase alone (Table 25).
    study: dpgsk-ablation
    rule: beats
    optimizers: [dpgsk]
    rivals: [gsk-senior]
    problems: [pwp201-lumped, stm6, stp6]
    cause: *rounding
