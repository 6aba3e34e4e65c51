"""The defaults that the command line and the Python API share."""

from pathlib import Path

DEFAULT_WORKDIR = Path("pvbench-results")
DEFAULT_TRIALS = 100
DEFAULT_TRIAL_SEEDS = 10
