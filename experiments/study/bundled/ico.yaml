name: ico
description: The comparison of Memon et al. 2023, ICO against CO and ten rivals
paper: ico
population: [40, 80]
evaluations: 50000
seeds: 30
problems: [rtc-sdm, rtc-ddm, pwp201]
# co follows the printed text. co-adjusted is the reading that gives the paper's results.
optimizers: [ico, co, co-adjusted, de, pso, ga, tlbo, sede, jaya, pgjaya, wso, gwo, salp]
