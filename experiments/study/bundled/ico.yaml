name: ico
description: The comparison of Memon et al. 2023, ICO against CO and ten rivals
paper: ico
population: [40, 80]
evaluations: 50000
seeds: 30
problems: [rtc-sdm, rtc-ddm, pwp201]
# ico and co-adjusted depart from the printed text, which ico-printed and co follow.
optimizers:
  [ico, ico-printed, co, co-adjusted, de, pso, ga, tlbo, sede, jaya, pgjaya, wso, gwo, salp]
