# A pvbench study. Paths are relative to this file. Remove a # to use a line.
name: $name
objective: residual   # what the papers minimize; or current, the error of the simulated current
# loss: mae           # or rmse, the default, or "my_loss.py:function"
# space: log          # or linear, the default, or reduced: what the optimizers search in
evaluations: 50000    # calls of the objective in each run
seeds: 30             # a count (seeds 0 to 29), or a list such as [1, 2, 3]
# population: 50      # for every optimizer; otherwise each has its own default
# control: aplo       # the optimizer that the others are tested against
# tolerance: 1e-6     # a run succeeds within this relative distance of the best known value
# diversity: true     # record the population's diversity
# time_limit: 600     # seconds after which a run counts as hung

# `pvbench list problems` shows the built-in ones.
problems:
  - rtc-sdm
  - pwp201
  # - {name: stm6, evaluations: 15000}
  # - {name: rtc-sdm, label: rtc-wide, bounds: {saturation_current: [0, 1]}}
  # - {name: roof, file: roof.csv, model: sdm, cells_in_series: 60, temperature: 41}
  # - {files: "curves/*.csv", cells_in_series: 60}
  # - {suite: modules}
  # - {module: Canadian_Solar_Inc__CS5P_220M, irradiance: 800, temperature: 45}

# `pvbench list optimizers` shows the built-in ones and their settings. `- all` takes them all.
optimizers:
  - aplo
  - de
  # - {name: ico, population: [20, 40, 80]}
  # - {name: de, label: de-greedy, population: 30, settings: {f: 0.6, cr: 0.95}}
  # - {name: de, label: de-sweep, sweep: {f: [0.3, 0.5, 0.7]}}
  # - {name: theirs, results: runs.csv}
  $own
