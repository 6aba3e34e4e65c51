name: all
description: Every built-in optimizer, with its own defaults, on every measured problem at one budget
evaluations: 50000
seeds: 30
problems: [rtc-sdm, rtc-ddm, rtc-tdm, pwp201, pwp201-lumped, stm6, stp6]
optimizers: all
