"""Tuning with Optuna.

    session ── search (one for each optimizer) ── sampler, storage
       └────── pool

``docs/tuning.md`` is the guide, and ``experiments.tuning`` defines the spaces and the score.
"""
