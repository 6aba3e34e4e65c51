name: issaedo-ablation
description: ISSAEDO against its stages, alone and in pairs (Abd El-Mageed et al. 2024, Tables 9 and 11)
paper: issaedo
population: 25
seeds: 30
problems:
  - {name: rtc-sdm, evaluations: 12000}
  - {name: rtc-ddm, evaluations: 25000}
optimizers:
  # At equal cost.
  - issaedo
  - sparrow
  - edo
  - de-inplace
  - ssaedo
  - ssade
  - edode
  # As the paper counts: the budget once for each stage.
  - {name: issaedo, label: issaedo-3x-budget, budget_factor: 3}
  - {name: ssaedo, label: ssaedo-2x-budget, budget_factor: 2}
  - {name: ssade, label: ssade-2x-budget, budget_factor: 2}
  - {name: edode, label: edode-2x-budget, budget_factor: 2}
