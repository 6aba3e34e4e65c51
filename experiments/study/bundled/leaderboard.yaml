name: leaderboard
description: Every built-in optimizer on every suite, in each search space
evaluations: 30000
# The problem is the unit of the tests, so many problems with one seed each tell the most.
seeds: 1
space: [linear, log, reduced]
problems:
  - {suite: classic}
  - {suite: modules}
  - {suite: two-diode}
  - {suite: joint}
optimizers: [all]
