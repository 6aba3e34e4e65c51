"""Optuna's TPE, asked in a way that gives the same trials after any interruption."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import optuna
from optuna import distributions
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState, create_trial

from experiments.study.tuning_ranges import contains
from experiments.tuning.history import Trial
from pvcore.runtime.settings import Choice, Integer, Setting

_LEAST_FOR_IMPORTANCE = 20  # Trials. Of fewer, the best tenth is a single one.

Ranges = Mapping[str, Setting]


class Sampler:
    """Works in memory: in SQLite, asking for a trial would cost more than running it."""

    def __init__(self, ranges: Ranges, seed: int) -> None:
        self._ranges, self._seed = ranges, seed
        self._study = optuna.create_study()
        self._open: set[int] = set()
        self._count = 0

    def ask(self) -> dict[str, Any]:
        """The next trial's values. They depend on the seed and on the trials so far alone."""
        # A sampler's random state cannot be stored, so each trial gets one of its own.
        seed = int(np.random.SeedSequence([self._seed, self._count]).generate_state(1)[0])
        # One setting at a time: in 100 trials the joint model more often ends on poor values.
        self._study.sampler = optuna.samplers.TPESampler(seed=seed, multivariate=False)
        values = self._study.ask(_distributions(self._ranges)).params
        self._opened(True)
        return values

    def add(self, point: Mapping[str, Any]) -> None:
        """Take ``point`` as the next trial. TPE is not shown one that lies outside the ranges."""
        trial = as_optuna(self._ranges, point, state=TrialState.RUNNING)
        if not (inside := len(trial.params) == len(self._ranges)):
            trial = create_trial(state=TrialState.FAIL)
        self._study.add_trial(trial)
        self._opened(inside)

    def tell(self, trial: Trial) -> None:
        if trial.number in self._open:
            self._open.remove(trial.number)
            self._study.tell(trial.number, trial.score)

    def _opened(self, shown: bool) -> None:
        if shown:
            self._open.add(self._count)
        self._count += 1


def as_optuna(ranges: Ranges, point: Mapping[str, Any], **fields: Any) -> FrozenTrial:
    """A trial with those values of ``point`` that lie in their ranges. Optuna refuses others."""
    inside = {name: span for name, span in ranges.items() if contains(span, point.get(name))}
    params = {name: point[name] for name in inside}
    return create_trial(params=params, distributions=_distributions(inside), **fields)


def importance(ranges: Ranges, trials: Sequence[Trial]) -> dict[str, float]:
    """Each setting's share by PED-ANOVA, the largest first; nothing if there is no telling."""
    scored = [as_optuna(ranges, trial.point, value=trial.score) for trial in trials]
    scored = [trial for trial in scored if len(trial.params) == len(ranges)]
    if len(ranges) < 2 or len(scored) < _LEAST_FOR_IMPORTANCE:
        return {}
    scores = sorted(trial.values[0] for trial in scored)
    if scores[math.ceil(0.1 * len(scores)) - 1] == scores[-1]:
        return {}  # Optuna's best tenth takes in ties, so here it would be every trial.
    study = optuna.create_study()
    study.add_trials(scored)
    with warnings.catch_warnings(action="ignore"):
        # Against the whole space, or a setting on which TPE has settled would seem not to matter.
        evaluator = optuna.importance.PedAnovaImportanceEvaluator(evaluate_on_local=False)
        shares = optuna.importance.get_param_importances(study, evaluator=evaluator)
    # Optuna takes the names from a set, so its order of equal shares differs between processes.
    return {name: float(shares[name]) for name in sorted(ranges, key=lambda name: -shares[name])}


def _distributions(ranges: Ranges) -> dict[str, BaseDistribution]:
    return {name: _distribution(span) for name, span in ranges.items()}


def _distribution(span: Setting) -> BaseDistribution:
    if isinstance(span, Choice):
        return distributions.CategoricalDistribution(span.options)
    if isinstance(span, Integer):
        return distributions.IntDistribution(span.low, span.high, log=span.log)
    return distributions.FloatDistribution(span.low, span.high, log=span.log)
