"""Tuning with Optuna.

    session ── search (one for each optimizer) ── sampler, storage
       └────── pool

``docs/tuning.md`` is the guide, ``experiments.tuning`` has the spaces, and ``pvcore.runtime.scoring``
the score.
"""
