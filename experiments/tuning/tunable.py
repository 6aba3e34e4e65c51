"""The optimizers of a study as things to tune, and the study that tuning leads to."""

import hashlib
import json
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice, product
from typing import Any

from experiments.plan.optimizers import Budgets, configurations_of
from experiments.plan.plan import Configuration, Plan
from experiments.plan.problems import study_problems
from experiments.statistics.success import success_target
from experiments.study.mapping import stated_keys
from experiments.study.optimizer_entry import OptimizerEntry
from experiments.study.study import Study
from experiments.study.tuning_ranges import POPULATION, TuningRanges, contains, tuning_ranges
from experiments.study.values import MAX_LABEL, MAX_NAME_BYTES
from pvcore.errors import InputError
from pvcore.runtime.scoring import TrialRuns
from pvcore.runtime.settings import Choice, Setting, setting_to_dict

SUFFIX = "-tuned"
_INITIAL_POPULATIONS = (0.4, 2.5)  # Times the default.
_FIRST_TUNING_SEED = 10**12
_SEEDS_APART = 10**4  # From those of one tuning seed to those of the next.


@dataclass(frozen=True)
class Tunable:
    """An entry of the study. Its defaults are its own settings and its first population."""

    entry: OptimizerEntry
    defaults: Sequence[Configuration]  # One for each problem of the study.
    training: Sequence[Configuration]  # The same on the problems that the trials run on.
    space: TuningRanges
    tolerance: float

    @property
    def label(self) -> str:
        return self.defaults[0].label

    @property
    def tuned_label(self) -> str:
        return self.label[: MAX_LABEL - len(SUFFIX)] + SUFFIX

    @cached_property
    def initial_points(self) -> list[dict[str, Any]]:
        """The first trials: the defaults, and the same with a smaller and a larger population."""
        given, ranges = dict(self.defaults[0].settings), self.space.ranges
        sizes = {c.population for c in self.training}
        if len(sizes) == 1 and None not in sizes:  # Some defaults grow with the dimensions.
            given[POPULATION] = sizes.pop()
        default = {name: given[name] for name in (*ranges, *self.space.fixed) if name in given}
        resized = [
            default | dict(self.space.fixed) | {POPULATION: round(default[POPULATION] * factor)}
            for factor in _INITIAL_POPULATIONS
            if POPULATION in default and POPULATION in ranges
        ]
        inside = [p for p in resized if all(contains(s, p.get(name)) for name, s in ranges.items())]
        return [default, *inside]

    def configurations(self, point: Mapping[str, Any]) -> list[Configuration]:
        """The optimizer on each problem with the settings of ``point``, labelled as tuned."""
        names: dict[str, Any] = dict.fromkeys(("label", "title", "series"), self.tuned_label)
        return [replace(_at(point, c), sweep={}, **names) for c in self.defaults]

    def runs(self, point: Mapping[str, Any]) -> TrialRuns:
        tasks = [replace(_at(point, c).task(), diversity=False) for c in self.training]
        return TrialRuns(tasks, self._goals)

    def digest(self, *more: object) -> str:
        """A hash of all that the outcome of a trial depends on, given ``more``."""
        ranges = {name: setting_to_dict(span) for name, span in self.space.ranges.items()}
        ranges = {name: span | {"about": ""} for name, span in ranges.items()}
        parts = [[c.id for c in self.training], self._goals, ranges, self.space.fixed, *more]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]

    def earlier_revisions(self) -> Iterator[tuple[str, "Tunable"]]:
        """This as earlier versions of pvbench had it, each with the code that has changed since."""
        optimizer, kernels = self.training[0].optimizer, self.training[0].kernel_revisions
        now = optimizer.revision  # That of a user's optimizer is a hash.
        revisions: Sequence[int | str] = range(now, 0, -1) if isinstance(now, int) else [now]
        of_kernels = product(*(range(n, 0, -1) for n in kernels.values()))
        for revision, numbers in product(revisions, of_kernels):
            then: dict[str, Any] = {
                "optimizer": replace(optimizer, revision=revision),
                "kernel_revisions": {k: n for k, n in zip(kernels, numbers, strict=True) if n > 1},
            }
            code = "the optimizer" if revision != now else "the code that computes the objective"
            if revision == now and then["kernel_revisions"].get("kit") != kernels.get("kit"):
                code = "the kit"
            yield code, replace(self, training=[replace(c, **then) for c in self.training])

    @cached_property
    def _goals(self) -> list[tuple[float, float]]:
        bests = [(c.problem, c.problem.best_known or 0.0) for c in self.training]
        return [(best, success_target(p, best, self.tolerance)) for p, best in bests]


def _at(point: Mapping[str, Any], configuration: Configuration) -> Configuration:
    settings = {name: value for name, value in point.items() if name != POPULATION}
    return replace(
        configuration,
        population=point.get(POPULATION, configuration.population),
        settings={**configuration.settings, **settings},
    )


def tunables_of(study: Study, plan: Plan) -> list[Tunable]:
    """Each optimizer of ``plan``, which is the study's or a part of it. Some have no ranges."""
    tunables = described(study, plan.configurations)
    labels = {tunable.label for tunable in tunables} | {str(e.label) for e in study.optimizers}
    _check(tunables, labels)
    if study.tune_on is None:
        return tunables
    budgets = _unseen(study, plan)
    with study.at("tune_on"):
        return [_trained_on(t, budgets) if t.space.ranges else t for t in tunables]


def described(study: Study, configurations: Sequence[Configuration]) -> list[Tunable]:
    """A tunable for each label among the configurations, to be tuned on their own problems."""
    by_label: dict[str, list[Configuration]] = {}
    for configuration in configurations:
        by_label.setdefault(configuration.label, []).append(configuration)
    tunables = []
    for first, *others in by_label.values():
        defaults = [first, *(c for c in others if c.title == first.title)]
        entry = first.entry or _added_entry(study, defaults)
        space = tuning_ranges(entry, first.optimizer, first.population)
        tunables.append(Tunable(entry, defaults, defaults, space, study.tolerance))
    return tunables


def _unseen(study: Study, plan: Plan) -> Budgets:
    """The problems of ``tune_on``, with a warning if one of their curves also judges the tuning."""
    budgets = study_problems(study, "tune_on")
    judged = {problem.current.tobytes() + problem.voltage.tobytes() for problem in plan.problems}
    for problem, _ in budgets:
        if problem.current.tobytes() + problem.voltage.tobytes() in judged:
            logging.getLogger("pvbench").warning(
                "warning: the curve of %s is under both tune_on and problems, so the comparison "
                "overstates how well the tuning carries over.",
                problem.name,
            )
            break
    return budgets


def _trained_on(tunable: Tunable, budgets: Budgets) -> Tunable:
    entry, optimizer = tunable.entry, tunable.defaults[0].optimizer
    entry = entry.model_copy(update={"population": entry.population and entry.population[:1]})
    if not (training := list(configurations_of(entry, optimizer, budgets, diversity=False))):
        raise InputError(f"the space of {tunable.label} applies to none of these problems")
    return replace(tunable, training=training)


def _added_entry(study: Study, defaults: Sequence[Configuration]) -> OptimizerEntry:
    """The entry of an optimizer that ``--optimizers`` added, at the budget of its rivals."""
    stated: dict[str, Any] = {"name": defaults[0].optimizer.name}
    if defaults[0].space != "linear":
        stated["space"] = [defaults[0].space]
    budgets = {c.evaluations for c in defaults}
    usual = {problem.evaluations or study.evaluations for problem in study.problems}
    if budgets == usual:
        return OptimizerEntry(**stated)
    if len(budgets) == 1:
        return OptimizerEntry(**stated, evaluations=budgets.pop())
    return OptimizerEntry(**stated, budget_factor=max(budgets) / max(usual))


def tuning_seeds(tuning_seed: int, amount: int, study_seeds: Sequence[int]) -> list[int]:
    """The seeds of every trial's runs. None is among the study's."""
    taken = study_seeds if isinstance(study_seeds, range) else set(study_seeds)
    candidates = count(_FIRST_TUNING_SEED + tuning_seed * _SEEDS_APART)
    return list(islice((seed for seed in candidates if seed not in taken), amount))


def tuned_study(
    study: Study, plan: Plan, tunables: Sequence[Tunable], best: Mapping[str, Mapping[str, Any]]
) -> Study:
    """Each tunable, and beside it its ``best`` point, given by label."""
    entries = []
    for tunable in tunables:
        stated = stated_keys(tunable.entry)
        stated = {key: value for key, value in stated.items() if key != "tune" and value != {}}
        entries.append(stated)
        if tunable.label in best:
            point = dict(best[tunable.label])
            size = point.pop(POPULATION, (stated.get(POPULATION) or [None])[0])
            own = {k: v for k, v in tunable.entry.settings.items() if not _among(k, point, tunable)}
            tuned = {
                "label": tunable.tuned_label,
                POPULATION: size,
                "settings": own | point or None,
            }
            entries.append(stated | tuned)
    labels = {tunable.label for tunable in tunables}
    room = MAX_NAME_BYTES - len(SUFFIX)
    return study.model_copy(
        update={
            "name": study.name.encode()[:room].decode(errors="ignore") + SUFFIX,
            "description": f"The optimizers of {study.name}, at their defaults and tuned.",
            "paper": None,
            "population": None,
            "space": None,
            "tune_on": None,
            "control": study.control if study.control in labels else None,
            "seeds": len(plan.seeds) if isinstance(plan.seeds, range) else plan.seeds,
            "optimizers": entries,
        }
    )


def _among(typed: str, point: Mapping[str, Any], tunable: Tunable) -> bool:
    """Whether ``point`` has this setting. A declared one may be typed in any letter case."""
    if tunable.defaults[0].optimizer.free_settings:
        return typed in point
    return typed.lower() in map(str.lower, point)


def _check(tunables: Sequence[Tunable], labels: set[str]) -> None:
    if not any(tunable.space.ranges for tunable in tunables):
        raise InputError("\n".join(map(nothing_to_tune, tunables)))
    for tunable in tunables:
        for name, span in tunable.space.ranges.items():
            if fault := _unsearchable(span):
                raise InputError(
                    f"{tunable.label} cannot be tuned: the range of {name}, {span.span}, {fault}. "
                    f"Narrow it in the study, as in tune: {{{name}: [low, high]}}"
                )
        if tunable.space.ranges and tunable.tuned_label in labels:
            raise InputError(
                f"the study already has {tunable.tuned_label!r}, which would be the label of tuned "
                f"{tunable.label}. Tune the study that it came from, or give it another label"
            )


def _unsearchable(span: Setting) -> str:
    """A user's declaration may serve for running, and still be one that Optuna refuses."""
    if isinstance(span, Choice):
        return ""
    if not math.isfinite(span.high - span.low):
        return "has no end"
    return "is logarithmic and must start above 0" if span.log and span.low <= 0 else ""


def nothing_to_tune(tunable: Tunable) -> str:
    optimizer = tunable.defaults[0].optimizer
    if tunable.entry.results is not None:
        cause = "its runs were made elsewhere"
    elif optimizer.free_settings and not tunable.space.fixed:
        cause = "give ranges for its arguments in the study, as in tune: {scale: [0.1, 1.5]}"
    elif optimizer.settings or tunable.space.fixed:
        cause = "the study fixes all that it has"
    else:
        cause = "it has no settings and no population"
    return f"{tunable.label} has nothing to tune: {cause}"
