"""The plan: a study as configurations and seeds, with one key for each run."""
