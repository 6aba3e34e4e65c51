name: issaedo
description: The comparison of Abd El-Mageed et al. 2024, ISSAEDO against ten rivals
paper: issaedo
population: 25
seeds: 30
problems:
  - {name: rtc-sdm, evaluations: 12000}
  - {name: rtc-ddm, evaluations: 25000}
optimizers:
  - issaedo
  # The paper counts one evaluation per member and generation, but ISSAEDO has three stages.
  - {name: issaedo, label: issaedo-3x-budget, budget_factor: 3}
  # With what we take for misprints left in.
  - issaedo-printed
  - {name: issaedo-printed, label: issaedo-printed-3x-budget, budget_factor: 3}
  - made
  - sade
  - epsde
  - code
  - mpede
  - jde
  - jade
  - pgjaya
  - ijaya
  - mlbsa
