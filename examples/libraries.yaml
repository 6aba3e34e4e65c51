# pip install mealpy pygmo nevergrad && pvbench run examples/libraries.yaml
name: libraries
evaluations: 5000
seeds: 5
problems: [rtc-sdm]
optimizers:
  - de
  - {name: mealpy-woa, source: "mealpy_woa.py:search"}
  - {name: pygmo-sade, source: "pygmo_sade.py:search"}
  - {name: nevergrad-de, source: "nevergrad_de.py:search"}
