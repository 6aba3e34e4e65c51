"""Turning a study's optimizer entries into configurations on its problems."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from experiments.plan.plan import Configuration
from experiments.study import values
from experiments.study.mapping import NestedInputError, located
from experiments.study.optimizer_entry import OptimizerEntry, is_matlab
from experiments.study.study import MAX_ENTRIES, Study
from experiments.study.tuning_ranges import POPULATION, tuning_ranges
from pvcore.errors import InputError
from pvcore.problems.problem import Problem
from pvcore.problems.spaces import check_space, dimensions
from pvcore.runtime import registry
from pvcore.runtime.registry import normal_name
from pvcore.runtime.settings import Integer, Real
from pvcore.runtime.specification import MAX_POPULATION, Optimizer
from pvcore.runtime.task import MAX_EVALUATIONS
from pvcore.text import plural

Budgets = Sequence[tuple[Problem, int]]
LeftOut = dict[str, dict[Problem, str]]  # For each space of a list, the problems it skips, and why.


@dataclass(frozen=True)
class Variant:
    """One space and one value of each swept setting of an entry, with its settings checked."""

    entry: OptimizerEntry  # As if the study had given it an entry of its own.
    optimizer: Optimizer
    series: str
    settings: dict[str, Any]
    swept: dict[str, Any]

    def configurations(
        self, budgets: Budgets, left_out: LeftOut, *, diversity: bool
    ) -> Iterator[Configuration]:
        """A configuration for each problem and population. It adds to ``left_out``."""
        entry, optimizer = self.entry, self.optimizer
        (space,), sizes = values.listed(entry.space or "linear"), _sizes(entry)
        label = label_of(entry, optimizer)
        for (problem, budget), size in product(_searchable(budgets, entry, left_out), sizes):
            yield Configuration(
                problem=problem,
                optimizer=optimizer,
                population=optimizer.checked_population(size, dimensions(problem, space)),
                settings=self.settings,
                evaluations=evaluations_of(entry, budget),
                diversity=diversity,
                space=space,
                label=label,
                title=f"{label} (N={size})" if len(sizes) > 1 else label,
                series=self.series,
                sweep=self.swept,
                entry=entry,
            )


def entries_of(study: Study, index: int) -> list[OptimizerEntry]:
    """The entry at ``index``, or for ``all`` one for each built-in optimizer that lacks one."""
    stated = study.optimizers[index]
    if not stated.is_every:
        return [stated]
    named = {normal_name(entry.label or entry.name or "") for entry in study.optimizers}
    rest = [name for name in registry.builtin_names() if name not in named]
    return [stated.model_copy(update={"name": name}) for name in rest]


def variant_count(entry: OptimizerEntry, study: Study) -> int:
    """The least number of configurations that an entry makes on a problem."""
    spaces = 1 if entry.results else len(values.listed(entry.space or study.space))
    return spaces * len(_sizes(entry)) * math.prod(map(len, entry.sweep.values()))


def load_optimizer(entry: OptimizerEntry) -> Optimizer:
    """The optimizer that an entry names. This runs a Python file of the user's."""
    if entry.source is None:
        return registry.optimizer(str(entry.name))
    if not isinstance(entry.source, str):
        return registry.resolve(entry.source, entry.name)
    if is_matlab(entry.source):
        from pvcore.runtime.engines.octave import load

        name = entry.name or Path(entry.source).stem
        return load(entry.source, Path.cwd(), name, entry.call, entry.interpreter)
    name = entry.name or entry.source.rpartition(":")[2]
    return registry.from_source(entry.source, Path.cwd(), name)


def label_of(entry: OptimizerEntry, optimizer: Optimizer | None = None) -> str:
    """What results call an entry."""
    if entry.results is not None:
        return entry.label or entry.name or entry.results.stem
    own_name = entry.name if entry.source else None
    return entry.label or own_name or (optimizer or load_optimizer(entry)).name


def checked_variants(
    entry: OptimizerEntry, optimizer: Optimizer, study: Study, *, shared: bool
) -> list[Variant]:
    """The entry's variants with the study's population and space, checked against its optimizer."""
    # A population that is meant for many passes over an optimizer that has none.
    passed_over = optimizer.population is None and (shared or not entry.population)
    update: dict[str, Any] = {
        "population": None if passed_over else entry.population or study.population
    }
    if entry.space is None and study.space != "linear":
        update["space"] = study.space
    entry = entry.model_copy(update=update)
    if math.prod(map(len, entry.sweep.values())) > MAX_ENTRIES:
        raise NestedInputError(("sweep",), f"the sweep passes the limit of {MAX_ENTRIES:,} values")
    with located("population"):
        for size in _sizes(entry):
            optimizer.checked_population(size, 1)
    variants = list(_variants(entry, optimizer))
    for variant in variants:  # A fault in `tune` shows in `pvbench check` too.
        tuning_ranges(variant.entry, optimizer, None)
    return variants


def configurations_of(
    entry: OptimizerEntry, optimizer: Optimizer, budgets: Budgets, *, diversity: bool
) -> Iterator[Configuration]:
    """A configuration for each swept value, space, population and problem."""
    for variant in _variants(entry, optimizer):
        yield from variant.configurations(budgets, {}, diversity=diversity)


def evaluations_of(entry: OptimizerEntry, budget: int) -> int:
    """The entry's budget on a problem whose own is ``budget``."""
    evaluations = entry.evaluations or round(budget * (entry.budget_factor or 1))
    if not 1 <= evaluations <= MAX_EVALUATIONS:
        cause = f"{evaluations:,} evaluations are not from 1 to {MAX_EVALUATIONS:,}"
        raise NestedInputError(("budget_factor",), cause)
    return evaluations


def note_left_out(left_out: LeftOut) -> None:
    """Say on which problems a space of a list is not used."""
    for space, causes in left_out.items():
        if causes:
            where = f"the {space} space is left out on {plural(len(causes), 'problem')}"
            first = next(iter(causes.values()))
            logging.getLogger("pvbench").warning("note: %s. For example, %s", where, first)


def _sizes(entry: OptimizerEntry) -> Sequence[int | None]:
    """The entry's populations. None is the optimizer's default."""
    return entry.population or (None,)


def _variants(entry: OptimizerEntry, optimizer: Optimizer) -> Iterator[Variant]:
    label, spaces = label_of(entry, optimizer), values.listed(entry.space)
    with located("sweep"):
        sweep = _as_declared(entry.sweep, optimizer)
        if twice := sweep.keys() & _as_declared(entry.settings, optimizer):
            raise InputError(f"{twice.pop()} is given both under settings and under sweep")
    for space, point in product(spaces, product(*sweep.values())):
        with located("sweep"):
            swept = _unquoted(dict(zip(sweep, point, strict=True)), optimizer)
            update: dict[str, Any] = {"sweep": {}, "settings": entry.settings | swept}
            if POPULATION in swept:
                size = values.whole(1, MAX_POPULATION)(update["settings"].pop(POPULATION))
                optimizer.checked_population(size, 1)
                update[POPULATION], swept[POPULATION] = [size], size
        parts = [space] * (len(spaces) > 1) + [f"{key}={value}" for key, value in swept.items()]
        update["label"] = f"{label} ({' '.join(parts)})"
        if isinstance(entry.space, list):
            update["space"] = [space]
        own = entry.model_copy(update=update) if parts else entry
        with located("sweep" if entry.sweep else "settings"):
            settings = _settings(own, optimizer)
        yield Variant(own, optimizer, label, settings, swept)


def _searchable(budgets: Budgets, entry: OptimizerEntry, left_out: LeftOut) -> Budgets:
    """The problems to which the entry's space applies. Only a list may leave some out."""
    if isinstance(entry.space, list):
        if (space := entry.space[0]) not in left_out:
            left_out[space] = {p: cause for p, _ in budgets if (cause := _obstacle(p, space))}
        return [pair for pair in budgets if pair[0] not in left_out[space]]
    with located("space"):
        for problem, _ in budgets:
            check_space(problem, entry.space or "linear")
    return budgets


def _obstacle(problem: Problem, space: str) -> str:
    try:
        check_space(problem, space)
    except InputError as error:
        return str(error)
    return ""


def _settings(entry: OptimizerEntry, optimizer: Optimizer) -> dict[str, Any]:
    return optimizer.checked_settings(_unquoted(_as_declared(entry.settings, optimizer), optimizer))


def _as_declared(settings: dict[str, Any], optimizer: Optimizer) -> dict[str, Any]:
    """The settings under their declared names: papers write F and CR for f and cr."""
    declared = {name.lower(): name for name in (*optimizer.settings, POPULATION)}
    if optimizer.free_settings:
        return settings
    renamed = {declared.get(name.lower(), name): value for name, value in settings.items()}
    if len(renamed) < len(settings):
        raise InputError("a setting is given twice, in different letter case")
    return renamed


def _unquoted(settings: dict[str, Any], optimizer: Optimizer) -> dict[str, Any]:
    """Quoted numbers as numbers, where a setting is declared as one or has one as its default."""
    numeric = {name for name, s in optimizer.settings.items() if isinstance(s, Real | Integer)}
    arguments = (optimizer.keywords or {}).items()
    numeric |= {name for name, argument in arguments if type(argument.default) in (int, float)}
    return {k: values.unquoted(v) if k in numeric else v for k, v in settings.items()}
