"""Statistics on runs. Only the tests of significance import scipy.stats, which is slow to load."""
