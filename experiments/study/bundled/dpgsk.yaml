name: dpgsk
description: The comparison of Xiong et al. 2023, DPGSK against nine rivals
paper: dpgsk
population: 20
evaluations: 10000
seeds: 30
problems:
  - rtc-sdm
  - rtc-ddm
  - pwp201-lumped
  - {name: stm6, evaluations: 15000}
  - {name: stp6, evaluations: 15000}
optimizers:
  - dpgsk
  - dpgsk-printed  # Without the two departures of dpgsk.
  - gsk
  - itlbo
  - satlbo
  - tlabc
  - ijaya
  - ppso
  - {name: clpso, settings: {gap: 7, w_end: 0.4}}  # The paper's Table 3.
  - agde
  - de-woa
