name: sample-tuned
description: The optimizers of sample, at their defaults and tuned.
evaluations: 600
seeds: 3
diversity: true
control: random
problems:
- rtc-sdm
- name: rtc-ddm
  label: wide
  loss: mae
  bounds:
    ideality: [1.0, 3.0]
optimizers:
- name: de
  space: log
  settings: {cr: 0.8}
- name: de
  label: de-tuned
  space: log
  population: 20
  settings: {cr: 0.8, f: 0.7, strategy: rand1bin, repair: redraw}
- name: aplo
  label: <b>&_%$
  population: [10, 20]
- {name: aplo, label: <b>&_%$-tuned, population: 10}
- random
