"""What a study's plan is made from, besides the study's own text and pvbench."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from experiments.plan.problems import matched_files
from experiments.study.optimizer_entry import is_matlab
from experiments.study.study import Study
from pvcore.runtime import registry


def source_files(study: Study, matched: Sequence[list[Path]]) -> list[Path]:
    """The curves, tables and code that a study names, given the ``matched_files`` of problems."""
    paths = [study.quote, *(entry.results for entry in study.optimizers)]
    problems = [*study.problems, *(study.tune_on or ())]
    for entry, files in zip(problems, [*matched, *matched_files(study, "tune_on")], strict=True):
        paths += [entry.file, *files]
        paths += [entry.datasheet] if isinstance(entry.datasheet, Path) else []
    return list(dict.fromkeys([*filter(None, paths), *_code_files(study)]))


def is_only_data(study: Study, added: Sequence[str] = ()) -> bool:
    """Whether the plan of a study file follows from its text and its ``source_files`` alone.

    It does not if it needs the user's code or an installed optimizer, which may read anything, or
    pvlib's library of modules. ``added`` are the names of further optimizers.
    """
    if any(_code_files(study)) or any(entry.module for entry in study.problems):
        return False
    named = [entry.name or "" for entry in study.optimizers if not entry.is_every]
    others = set(map(registry.normal_name, [*named, *added])) - set(registry.builtin_names())
    return not others or others.isdisjoint(registry.optimizer_names())


def _code_files(study: Study) -> Iterator[Path]:
    code = [study.loss, *(entry.source for entry in study.optimizers)]
    for entry in [*study.problems, *(study.tune_on or ())]:
        code += [entry.model, entry.loss]
    for text in code:
        if isinstance(text, str) and (is_matlab(text) or ":" in text):
            yield Path(text if is_matlab(text) else text.rpartition(":")[0])
