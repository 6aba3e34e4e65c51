# pip install cma && pvbench run examples/own-optimizers.yaml
name: own-optimizers
evaluations: 20000
seeds: 5
problems: [rtc-sdm]
optimizers:
  - de
  - {name: numpy, source: "numpy_optimizer.py:search"}
  - {name: compiled, source: "compiled_optimizer.py:search"}
  - {name: scipy-de, source: "scipy_de.py:search"}
  - {name: pycma, source: "pycma.py:search"}
