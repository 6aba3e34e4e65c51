"""Turning a study's problem entries into the problems that optimizers minimize."""

import glob
import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from experiments.study.mapping import NestedInputError, located
from experiments.study.problem_entry import CELLS, MAX_PROBLEMS, ProblemEntry
from experiments.study.study import Study
from pvcore.errors import InputError
from pvcore.io.yaml_file import normal_key
from pvcore.models.loss import as_loss, load_loss
from pvcore.models.model import DIODES, load_model
from pvcore.problems import builtin
from pvcore.problems.problem import Problem


def study_problems(
    study: Study, key: str = "problems", matched: Sequence[list[Path]] = ()
) -> list[tuple[Problem, int]]:
    """Each problem under ``problems`` or ``tune_on``, with its budget of evaluations.

    ``matched`` is the result of ``matched_files``, if the caller has it already.
    """
    found: dict[str, tuple[int, Problem, int]] = {}
    for index, files in enumerate(matched or matched_files(study, key)):
        entry = getattr(study, key)[index]
        with study.at(key, index):
            for problem in _problems_of(entry, files, study):
                if problem.name in found:
                    raise InputError(f"two problems are called {problem.name!r}. Give one a label")
                found[problem.name] = index, problem, entry.evaluations or study.evaluations
                if len(found) > MAX_PROBLEMS:
                    raise InputError(f"the problems pass the limit of {MAX_PROBLEMS:,}")
    solved = []
    for index, problem, budget in found.values():  # Last, since it may have to compile.
        with study.at(key, index):
            solved.append((_with_best_known(problem), budget))
    return solved


def matched_files(study: Study, key: str = "problems") -> list[list[Path]]:
    """For each entry under ``problems`` or ``tune_on``, the files that its ``files`` match."""
    matched = []
    for index, entry in enumerate(getattr(study, key) or ()):
        with study.at(key, index):
            matched.append(_matching(entry.files or ()))
    return matched


def _matching(patterns: Sequence[str]) -> list[Path]:
    """The files that the patterns of ``files`` match, each once. A folder stands for its files."""
    files: list[Path] = []
    for pattern in patterns:
        found = [Path(name) for name in glob.glob(pattern, recursive=True)]  # noqa: PTH207
        if len(found) == 1 and found[0].is_dir():
            found = [file for file in found[0].iterdir() if not file.name.startswith(".")]
        if not (found := sorted(f for f in found if f.is_file() and not _in_results(f, pattern))):
            raise NestedInputError(("files",), f"no file matches {pattern}")
        files += found
    return list(dict.fromkeys(files))


def _in_results(file: Path, pattern: str) -> bool:
    """Whether a wildcard has reached into a study's results, which hold tables and copies."""
    below = (folder for folder in file.parents if not pattern.startswith(glob.escape(str(folder))))
    return any((folder / "plan.json").is_file() for folder in below)


def _problems_of(entry: ProblemEntry, files: list[Path], study: Study) -> Iterator[Problem]:
    model, loss = entry.model, entry.loss or study.loss
    with located("model"):
        model = load_model(model, Path.cwd()) if isinstance(model, str) else model
    with located("loss"):
        loss = load_loss(loss, Path.cwd()) if isinstance(loss, str) else as_loss(loss)
    for problem in _curves(entry, files, entry.objective or study.objective):
        if model is not None:
            problem = problem.with_model(model)
        # A suite or a Problem object keeps an objective or a loss that is not the default.
        changes = _given(entry, "temperature", *CELLS) if entry.kind in ("name", "problem") else {}
        if entry.objective or problem.objective == "residual":
            changes["objective"] = entry.objective or study.objective
        if entry.loss or problem.loss == "rmse":
            changes["loss"] = loss
        if any(getattr(problem, key) != value for key, value in changes.items()):
            problem = replace(problem, best_known=None, **changes)
        with located("bounds"):
            problem = problem.with_bounds({_spelt(k, problem): v for k, v in entry.bounds.items()})
        title = entry.name_for(problem.name)
        yield problem if title == problem.name else replace(problem, name=title)


def _spelt(typed: str, problem: Problem) -> str:
    """A parameter's own name, which a study may give in another letter case."""
    names = problem.parameter_names
    alike = (name for name in names if normal_key(name) == normal_key(typed))
    return typed if typed in names else next(alike, typed)


def _curves(entry: ProblemEntry, files: list[Path], objective: str) -> Sequence[Problem]:
    """The entry's problems under their own names, before its model, loss and bounds apply."""
    match entry.kind:
        case "name":
            return [builtin.problem(str(entry.name), objective=objective)]
        case "problem":
            entry.problem.refuse_own_call()
            return [entry.problem]
        case "suite":
            return _suite(entry, objective)
        case "file" | "files":
            return _measured(entry, files, objective)
    return [_from_datasheet(entry, objective)]


def _suite(entry: ProblemEntry, objective: str) -> list[Problem]:
    from pvcore.suites import suite

    problems = suite(str(entry.suite), size=entry.size, seed=entry.seed)
    recorded = builtin.problem_names()  # These have a best known value for either objective.
    return [
        replace(builtin.problem(p.name, objective=objective), tags=p.tags)
        if p.name in recorded
        else p
        for p in problems
    ]


def _from_datasheet(entry: ProblemEntry, objective: str) -> Problem:
    from pvcore.io.datasheets import Datasheet
    from pvcore.suites.datasheet import datasheet_problem

    if entry.datasheet is None:
        name, datasheet = str(entry.module), Datasheet.from_cec(str(entry.module))
    elif isinstance(entry.datasheet, Path):
        name, datasheet = entry.datasheet.stem, Datasheet.read(entry.datasheet)
    else:
        name, datasheet = "datasheet", Datasheet.from_mapping(entry.datasheet)
    for warning in datasheet.warnings:
        logging.getLogger("pvbench").warning("warning: %s: %s", entry.name_for(name), warning)
    given = _given(entry, "irradiance", "temperature") | _diodes(entry)
    return datasheet_problem(name, datasheet, objective=objective, **given)


def _measured(entry: ProblemEntry, files: list[Path], objective: str) -> list[Problem]:
    from pvcore.fitting.files import file_problem, file_problems
    from pvcore.io.curves import ReadOptions

    reading = ReadOptions(**entry.model_extra or {})
    options = {"objective": objective, **_given(entry, "temperature", *CELLS), **_diodes(entry)}
    if entry.file is not None:
        chosen: dict[str, Any] = {"curve": entry.curve, "option": "'curve:'"}
        name = entry.name_for(entry.file.stem)
        return [file_problem(entry.file, reading, name=name, **chosen, **options)]
    if len(files) > MAX_PROBLEMS:
        raise InputError(f"{len(files):,} files pass the limit of {MAX_PROBLEMS:,} problems")
    stems, root = Counter(file.stem for file in files), os.path.commonpath(files)
    problems = []
    for file in files:
        stem = file.stem if stems[file.stem] == 1 else "-".join(file.relative_to(root).parts)
        for problem in file_problems(file, reading, **options):
            problems.append(replace(problem, name=stem + problem.name.removeprefix(file.stem)))
    return problems


def _with_best_known(problem: Problem) -> Problem:
    """The problem, with the reference solver's optimum where none is recorded."""
    if problem.best_known is not None:
        return problem
    from pvcore.fitting.bounded import solve

    _, value = solve(problem)
    if not np.isfinite(value):
        raise InputError(f"{problem.name}: the model overflows everywhere inside these bounds")
    return replace(problem, best_known=float(value))


def _diodes(entry: ProblemEntry) -> dict[str, Any]:
    """A built-in model, on which the default bounds of a curve depend."""
    return {"model": entry.model} if isinstance(entry.model, str) and entry.model in DIODES else {}


def _given(entry: ProblemEntry, *keys: str) -> dict[str, Any]:
    return {key: getattr(entry, key) for key in keys if getattr(entry, key) is not None}
