name: ico-population
description: ICO with 10 to 100 members (Memon et al. 2023, Table 3)
paper: ico
evaluations: 50000
seeds: 30
problems: [rtc-sdm, rtc-ddm, pwp201]
optimizers:
  - {name: ico, population: [10, 20, 40, 50, 80, 100]}
