"""Tuning with Optuna: a session runs one search for each optimizer, on one pool of workers."""
