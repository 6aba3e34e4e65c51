name: aplo
description: The comparison of Alanazi et al. 2022, APLO against eight rivals
paper: aplo
population: 50
evaluations: 50000
seeds: 30
problems: [rtc-sdm, rtc-ddm, pwp201]
optimizers: [aplo, de, ga, pso, gwo, tlbo, jaya, salp, cbo]
