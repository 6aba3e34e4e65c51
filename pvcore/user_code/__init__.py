"""Users' optimizers, models and losses: loading them, hashing them and sending them to workers."""
