name: ico-wide-bound
description: The likely cause of the weak rivals in Memon et al. 2023, I0 bounded by 1 A, not 1 µA
paper: ico
population: 40
evaluations: 50000
seeds: 30
# The paper's Tables 4 and 5 list saturation currents above its stated bound of 1 µA.
problems:
  - rtc-sdm
  - {name: rtc-sdm, label: rtc-sdm-wide, bounds: {saturation_current: [0, 1]}}
optimizers: [ico, de, pso, ga, tlbo, jaya, wso, gwo, salp]
