name: aplo-quoted
description: APLO against the methods whose results it quotes (Alanazi et al. 2022, Table 15)
paper: aplo
evaluations: 50000
seeds: 30
problems: [rtc-sdm, rtc-ddm, pwp201]
# The table states no settings for the rivals, so each has its own default population.
# MSSA and hARS-PS cannot be run, for want of a description; their figures are shown as quoted.
optimizers:
  - {name: aplo, population: 50}
  - pgjaya
  - ijaya
  - stlbo
  - gotlbo
  - tlabc
  - clpso
  - blpso
  - de-bbo
  - cmm-de-bbo
