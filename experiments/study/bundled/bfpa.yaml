name: bfpa
description: The comparison of Liu et al. 2023, BFPA against eight rivals
paper: bfpa
# The paper gives its settings in a supplement. The population and the form of PWP201 are our choice.
population: 30
evaluations: 30000
seeds: 30
problems: [rtc-sdm, rtc-ddm, pwp201-lumped]
# bfpa is adjusted so that it converges. bfpa-printed follows the printed equations.
optimizers: [bfpa, bfpa-printed, fpa, csa, mpa, rime, bsa, gotlbo, jade, pgjaya]
