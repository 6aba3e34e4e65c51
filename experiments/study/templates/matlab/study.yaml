# A pvbench study with an optimizer in a MATLAB file. It needs GNU Octave on PATH.
# Paths are relative to this file. Remove a # to use a line.
name: $name
evaluations: 5000     # calls of the objective in each run; papers use about 50000
seeds: 5              # a count (seeds 0 to 4); papers use 30

# `pvbench list problems` shows the built-in ones.
problems:
  - rtc-sdm
  - pwp201

optimizers:
  # Put your own file here. pvbench derives its Max_iter from the evaluations above.
  - {name: mine, source: ${prefix}_optimizer.m, population: 30}
  # Spell out a call that pvbench does not recognise, or choose MATLAB itself:
  # - {source: OTHER.m, call: "OTHER(fobj, [lb; ub], iterations, population)", interpreter: matlab}
  # Runs from a machine without pvbench, which ${prefix}_runs.m writes:
  # - {name: outside, results: ${prefix}_runs.csv}
  - de
  - aplo
