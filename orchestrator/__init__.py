"""Making it happen: Ray, scheduling, tuning and the command line."""
