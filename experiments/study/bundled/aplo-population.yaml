name: aplo-population
description: APLO with 10 to 60 members (Alanazi et al. 2022, Table 3)
paper: aplo
evaluations: 50000
seeds: 30
problems: [rtc-sdm, rtc-ddm, pwp201]
optimizers:
  - {name: aplo, population: [10, 20, 30, 40, 50, 60]}
