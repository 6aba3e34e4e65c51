"""Statistics on runs. Only ``significance`` imports scipy.stats, which is slow to load."""
