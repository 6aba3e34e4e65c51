"""Turning a study's optimizer entries into configurations on its problems."""

import logging
import math
from collections.abc import Iterator, Sequence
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


def checked_entry(
    entry: OptimizerEntry, optimizer: Optimizer, study: Study, *, shared: bool
) -> OptimizerEntry:
    """The entry with the study's population and space, checked against its optimizer."""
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
    for variant, _ in _variants(entry, optimizer):
        with located("sweep" if entry.sweep else "settings"):
            _settings(variant, optimizer)
            for size in _sizes(variant):
                optimizer.checked_population(size, 1)
        tuning_ranges(variant, optimizer, None)  # A fault in `tune` shows in `pvbench check` too.
    return entry


def configurations_of(
    entry: OptimizerEntry, optimizer: Optimizer, budgets: Budgets, *, diversity: bool
) -> Iterator[Configuration]:
    """A configuration for each swept value, space, population and problem."""
    for variant, swept in _variants(entry, optimizer):
        label, settings = label_of(variant, optimizer), _settings(variant, optimizer)
        (space,), sizes = values.listed(variant.space or "linear"), _sizes(variant)
        for (problem, budget), size in product(_searchable(budgets, variant), sizes):
            yield Configuration(
                problem=problem,
                optimizer=optimizer,
                population=optimizer.checked_population(size, dimensions(problem, space)),
                settings=settings,
                evaluations=evaluations_of(entry, budget),
                diversity=diversity,
                space=space,
                label=label,
                title=f"{label} (N={size})" if len(sizes) > 1 else label,
                series=label_of(entry, optimizer),
                sweep=swept,
                entry=variant,
            )


def evaluations_of(entry: OptimizerEntry, budget: int) -> int:
    """The entry's budget on a problem whose own is ``budget``."""
    evaluations = entry.evaluations or round(budget * (entry.budget_factor or 1))
    if not 1 <= evaluations <= MAX_EVALUATIONS:
        cause = f"{evaluations:,} evaluations are not from 1 to {MAX_EVALUATIONS:,}"
        raise NestedInputError(("budget_factor",), cause)
    return evaluations


def note_left_out(configurations: Sequence[Configuration]) -> None:
    """Say on which problems a space of a list is not used."""
    problems = dict.fromkeys(c.problem for c in configurations)
    for space in dict.fromkeys(c.space for c in configurations):
        if causes := [cause for problem in problems if (cause := _obstacle(problem, space))]:
            where = f"the {space} space is left out on {plural(len(causes), 'problem')}"
            logging.getLogger("pvbench").warning("note: %s. %s", where, causes[0])


def _sizes(entry: OptimizerEntry) -> Sequence[int | None]:
    """The entry's populations. None is the optimizer's default."""
    return entry.population or (None,)


def _variants(
    entry: OptimizerEntry, optimizer: Optimizer
) -> Iterator[tuple[OptimizerEntry, dict[str, Any]]]:
    """An entry of its own for each space and swept value, with those values."""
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
                update[POPULATION], swept[POPULATION] = [size], size
        parts = [space] * (len(spaces) > 1) + [f"{key}={value}" for key, value in swept.items()]
        if not parts:
            yield entry, {}
            continue
        update["label"] = f"{label} ({' '.join(parts)})"
        if isinstance(entry.space, list):
            update["space"] = [space]
        yield entry.model_copy(update=update), swept


def _searchable(budgets: Budgets, entry: OptimizerEntry) -> Budgets:
    """The problems to which the entry's space applies. Only a list may leave some out."""
    if isinstance(entry.space, list):
        return [pair for pair in budgets if not _obstacle(pair[0], entry.space[0])]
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
