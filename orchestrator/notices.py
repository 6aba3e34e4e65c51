"""Telling the user where stored results are not what they may take them for."""

import logging
import os
import shlex
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import chdir
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.plan.plan import Configuration, Plan
from pvcore.errors import PvbenchError
from pvcore.text import listing, plural
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal
from tracking.journal.parts import count_rows, stored_seeds

if TYPE_CHECKING:
    from experiments.statistics.results import Results
    from experiments.study.study import Study

_NAMES_SHOWN = 6
_CAUSES = {
    "problem": "the problem's curve, model, bounds or objective changed",
    "population": "the population changed",
    "settings": "settings changed",
    "evaluations": "the budget changed",
    "space": "the search space changed",
}

_log = logging.getLogger("pvbench")


def warn_of_takeover(folder: StudyFolder, earlier: Plan, plan: Plan) -> None:
    """Warn if ``plan`` is about to replace that of another study file with the same name."""
    origins = Path(earlier.origin), Path(plan.origin)
    if any(origin.is_relative_to(folder.path.absolute()) for origin in origins):
        return  # This is the copy of the study that its folder keeps.
    if _is_other_study(earlier, plan.origin) and (
        earlier.study_text != plan.study_text or any(_changed(earlier, plan))
    ):
        _log.warning(
            "warning: %s and %s both have the name %s. The results, the report and MLflow now show "
            "the second, and the runs of the first stay in %s. To keep both, give one of them "
            "another `name:` or --workdir.",
            earlier.origin,
            plan.origin,
            plan.name,
            folder.runs,
        )


def warn_if_outdated(stored: Plan, study: "Study") -> None:
    """Warn if the stored plan is of another file, or the study has changed since it was run."""
    from experiments.plan.builder import make_plan

    name = study.origin or f"the study {study.name}"
    try:
        with chdir(Path.cwd()):  # A user's file may change the folder when it is imported.
            plan = make_plan(study)
    except PvbenchError as error:
        cause = str(error).splitlines()[0]
        _log.warning("warning: these results may be of an earlier state of %s: %s", name, cause)
        return
    # A study that was run from Python has a text of its own, and no command.
    edited = bool(study.origin and stored.command) and stored.study_text != plan.study_text
    causes = dict.fromkeys(_cause(old, new) for old, new in _changed(stored, plan))
    if not (edited or causes):
        return
    if _is_other_study(stored, plan.origin):
        state = f"of {stored.origin}, which has the same name, and not of {name}"
    else:
        cause = "; ".join(causes) or "the file has changed"
        state = f"of an earlier state of {name}: since it was run, {cause}"
    _log.warning("warning: these results are %s. Run it to get its own.", state)


def warn_if_edited(stored: Plan) -> None:
    """Warn if the text of a stored plan's study file has changed. None of its code is run."""
    from pvcore.io.yaml_file import YamlFile

    path = Path(stored.origin)
    try:
        edited = path.is_absolute() and YamlFile.read(path, path.name).text != stored.study_text
    except PvbenchError:
        return
    if edited:
        _log.warning(
            "warning: these results are of an earlier state of %s, which has changed.", path
        )


def note_repeated_runs(earlier: Plan, plan: Plan, journal: Journal) -> None:
    """Say which of the missing runs the journal has under an earlier key, and why that changed."""
    counts: Counter[str] = Counter()
    places: defaultdict[str, list[Configuration]] = defaultdict(list)
    for old, new in _changed(earlier, plan):
        missing = journal.remaining(new, plan.seeds_of(new))
        if repeated := len(missing) - len(journal.remaining(old, missing)):
            counts[cause := _cause(old, new)] += repeated
            places[cause].append(new)
    for cause, changed in places.items():
        _log.warning(
            "note: doing %s again (%s on %s), because %s. The old ones stay in the journal.",
            plural(counts[cause], "run"),
            _listed(dict.fromkeys(c.title for c in changed)),
            _listed(dict.fromkeys(c.problem.name for c in changed)),
            cause,
        )


def note_runs_left_out(folder: StudyFolder, results: "Results") -> None:
    """Count the journal's runs that the stored plan lacks, and say how to include them."""
    if count_rows(folder.runs) <= len(results.runs):
        return
    plan, (seeds, names) = results.plan, stored_seeds(folder.runs)
    planned = {c.id: c for c in plan.distinct}
    other_seeds, last_seed = 0, 0
    entries = {(c.label, c.problem.name) for c in plan.configurations}
    others: Counter[str] = Counter()
    earlier: Counter[str] = Counter()
    for configuration, found in seeds.items():
        if configuration not in planned:
            label_and_problem = names[configuration]
            counts = earlier if label_and_problem in entries else others
            counts[label_and_problem[0]] += len(found)
        elif extra := len(found) - len(results.column(planned[configuration], "seed")):
            other_seeds, last_seed = other_seeds + extra, max(last_seed, found.last)
    if earlier:
        _log.warning(
            "note: the journal also keeps %s of %s with other code, settings or data.",
            plural(earlier.total(), "run"),
            _listed(earlier),
        )
    kinds = []
    if other_seeds:
        run = shlex.split(plan.command)[2:3] or [plan.name]
        command = shlex.join(["pvbench", "run", *run, "--seeds", str(last_seed + 1)])
        kinds.append(f"{other_seeds:,} with other seeds: add them to `seeds:`, or run `{command}`")
    if others:
        kinds.append(
            f"{others.total():,} with other optimizers or problems ({_listed(others)}): "
            "add their entries to the study as they were, or name them with --optimizers"
        )
    if kinds:
        _log.warning(
            "note: the journal has %s outside the study's plan, left out here. To include them, "
            "run the study with them; none is done twice.\n  %s.",
            plural(other_seeds + others.total(), "run"),
            ".\n  ".join(kinds),
        )


def _is_other_study(stored: Plan, origin: str) -> bool:
    """Return whether a plan is of another study than ``origin``, and not of a file that moved."""
    if not stored.origin or not origin or stored.origin == origin:
        return False
    return not Path(stored.origin).is_absolute() or os.path.exists(stored.origin)  # noqa: PTH110


def _changed(earlier: Plan, plan: Plan) -> Iterator[tuple[Configuration, Configuration]]:
    """Yield the old and the new form of each configuration whose names stayed and id changed."""
    before = {(c.problem.name, c.title): c for c in earlier.configurations}
    for new in plan.distinct:
        if (old := before.get((new.problem.name, new.title))) and old.id != new.id:
            yield old, new


def _cause(old: Configuration, new: Configuration) -> str:
    before, now = old.identity(), new.identity()
    changed = [key for key in now | before if before.get(key) != now.get(key)]
    causes = [_CAUSES[key] for key in changed if key in _CAUSES]
    if "kernels" in changed and old.kernel_revisions != new.kernel_revisions:
        revised = dict(before.get("kernels", {}).items() ^ now.get("kernels", {}).items())
        if revised.pop("kit", None):
            causes.append("pvbench has a new revision of the kit")
        if kernels := " and ".join(map(repr, sorted(revised))):
            causes.append(f"pvbench has a new revision of the code that computes {kernels}")
    if "optimizer" in changed:
        if old.optimizer.name != new.optimizer.name:
            causes.append("the label is now that of another optimizer")
        elif isinstance(new.optimizer.revision, int):
            causes.append("pvbench has a new revision of the optimizer")
        else:
            causes.append("the optimizer's code or file changed")
    return listing(causes, most=len(causes)) or "the study changed"


def _listed(names: Collection[str]) -> str:
    if len(names) <= _NAMES_SHOWN + 1:  # One more name is no longer than "and 1 more".
        return ", ".join(names)
    return f"{', '.join(list(names)[:_NAMES_SHOWN])} and {len(names) - _NAMES_SHOWN} more"
