name: issaedo-quoted
description: ISSAEDO against recent methods (Abd El-Mageed et al. 2024, Tables 13 and 15)
paper: issaedo
population: 25
seeds: 30
problems:
  - {name: rtc-sdm, evaluations: 12000}
  - {name: rtc-ddm, evaluations: 25000}
# IGSK, MTLBO and MIGTO cannot be run, for want of a description; their figures are shown as quoted.
optimizers:
  - issaedo
  - {name: issaedo, label: issaedo-3x-budget, budget_factor: 3}
  - derl
  - sede
  - ejaya
  - atlde
