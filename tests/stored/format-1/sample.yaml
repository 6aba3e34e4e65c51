name: sample
evaluations: 600
seeds: 3
diversity: true
problems:
  - rtc-sdm
  - {name: rtc-ddm, label: wide, bounds: {ideality: [1, 3]}}
optimizers:
  - {name: de, settings: {cr: 0.8}, tune: {f: [0.4, 1]}}
  - {name: aplo, label: "<b>&_%$", population: [10, 20]}
  - random
