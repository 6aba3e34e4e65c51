name: ico-diversity
description: Diversity, exploration and exploitation (Memon et al. 2023, Figures 13 and 14)
paper: ico
diversity: true
population: 40  # The figures state none. This is the size of the paper's other figures.
evaluations: 50000
seeds: 30
problems: [rtc-sdm]
optimizers: [ico, co, co-adjusted, de, pso, ga, tlbo, sede, jaya, pgjaya, wso, gwo, salp]
