name: tuned-baselines
description: >
  For `pvbench tune`: do the five papers' algorithms beat DE, PSO and GA when all are tuned alike?
evaluations: 30000
seeds: 30
problems: [rtc-sdm, rtc-ddm, pwp201]
optimizers: [aplo, ico, issaedo, bfpa, dpgsk, de, pso, ga]
