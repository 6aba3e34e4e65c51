name: sample
evaluations: 600
seeds: 3
diversity: true
control: random
problems:
  - rtc-sdm
  - {name: rtc-ddm, label: wide, loss: mae, bounds: {ideality: [1, 3]}}
optimizers:
  - {name: de, space: log, settings: {cr: 0.8}, tune: {f: [0.4, 1]}}
  - {name: aplo, label: "<b>&_%$", population: [10, 20]}
  - random
