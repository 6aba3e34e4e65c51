name: aplo-diversity
description: Diversity, exploration and exploitation (Alanazi et al. 2022, Figures 7 to 9)
paper: aplo
diversity: true
population: 50
evaluations: 50000
seeds: 30
problems: [rtc-sdm]
optimizers: [aplo, de, ga, pso, gwo, tlbo, jaya, salp, cbo]
