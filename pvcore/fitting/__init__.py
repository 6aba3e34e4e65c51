"""Fitting models to curves, matrices and datasheets, with no starting guess."""
