name: aplo-wide-bound
description: The likely cause of the weak rivals in Alanazi et al. 2022, I0 bounded by 1 A, not 1 µA
paper: aplo
population: 50
evaluations: 50000
seeds: 30
# The paper's Tables 5 and 7 list saturation currents above its stated bound of 1 µA.
problems:
  - rtc-sdm
  - {name: rtc-sdm, label: rtc-sdm-wide, bounds: {saturation_current: [0, 1]}}
optimizers:
  - aplo
  - de
  # DE redraws a value that leaves the box. Clipping it instead is what a wide bound punishes.
  - {name: de, label: de-clip, settings: {repair: clip}}
  - ga
  - pso
  - gwo
  - tlbo
  - jaya
  - salp
  - cbo
