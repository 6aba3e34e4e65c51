"""The defaults that the command line and the Python API share."""

from pathlib import Path

DEFAULT_WORKDIR = Path("pvbench-results")
DEFAULT_TRIALS = 100
DEFAULT_TRIAL_SEEDS = 10

# New objects between two garbage collections in pvbench's own processes. Libraries and plans are
# many objects that stay, and at Python's 700 the collector would go through them again and again.
GC_THRESHOLD = 20_000
