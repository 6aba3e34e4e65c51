name: dpgsk-ablation
description: DPGSK against GSK and each phase alone (Xiong et al. 2023, Table 24)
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
optimizers: [dpgsk, gsk, gsk-junior, gsk-senior]
