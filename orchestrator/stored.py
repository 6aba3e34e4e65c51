"""Opening stored results and writing their report, without running anything."""

import os
import shlex
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.plan.plan import Plan
from orchestrator import notices
from orchestrator.terminal import say
from pvcore.errors import InputError, unknown
from pvcore.text import plural
from tracking.journal.folder import StudyBusyError, StudyFolder, stored_studies
from tracking.mlflow.trials import current_tuning

if TYPE_CHECKING:
    from experiments.statistics.results import Results
    from experiments.study.study import Study
    from tracking.journal.mirror import Mirror

MIRROR_VARIABLE = "PVBENCH_MIRROR"


def choose_mirror(uri: str | None) -> "Mirror | None":
    """Return the mirror at ``uri``, else the one at PVBENCH_MIRROR, else None."""
    if not (uri := (uri or os.environ.get(MIRROR_VARIABLE) or "").strip()):
        return None
    from tracking.journal.mirror import Mirror

    return Mirror(uri)


def fetch(mirror: "Mirror", folder: StudyFolder) -> None:
    """Copy what the mirror has and the folder lacks. Hold the study's lock."""
    if runs := mirror.fetch(folder):
        say(f"Fetched {plural(runs, 'run')} of {folder.name} from {mirror}.")


def find_stored(
    study: "str | os.PathLike[str] | Study", workdir: Path | str, mirror: "Mirror | None" = None
) -> StudyFolder:
    """Return the folder of a study that has been run, given its name or its file.

    What ``mirror`` has of the study is fetched first. The user is warned if the results are those
    of another file, or of an earlier state of this one.
    """
    workdir, mirrored = Path(workdir), mirror.studies() if mirror else []
    places = f"{workdir} or {mirror}" if mirror else str(workdir)
    name, loaded = _identify(study, [*stored_studies(workdir), *mirrored], places)
    folder = StudyFolder(workdir, name)
    if mirror and name in mirrored:
        with suppress(StudyBusyError), folder.lock():  # A run on this machine fetches it itself.
            fetch(mirror, folder)
    if loaded:
        notices.warn_if_outdated(folder.load_plan(), loaded)
    else:
        notices.warn_if_edited(folder.load_plan())
    return folder


def open_results(
    study: "str | os.PathLike[str] | Study",
    workdir: Path | str,
    *,
    seeds: int | None = None,
    optimizers: Sequence[str] | None = None,
    control: str | None = None,
    mirror: str | None = None,
) -> tuple[StudyFolder, "Results"]:
    """Open all that has been asked of a study, or the part with these seeds and optimizers."""
    folder = find_stored(study, workdir, choose_mirror(mirror))
    plan = folder.load_plan()
    if (seeds, optimizers, control) != (None, None, None):
        from experiments.plan.builder import narrow, with_control

        plan = narrow(plan, seeds=seeds, optimizers=optimizers)
        plan = plan if control is None else with_control(plan, control)
    results = folder.results(plan)
    if is_whole(plan, folder):
        notices.note_runs_left_out(folder, results)
    return folder, results


def is_whole(plan: Plan, folder: StudyFolder) -> bool:
    """Return whether a plan has the same runs as the stored one, and is no selection from it."""
    stored = folder.load_plan()
    if plan is stored:
        return True
    ours, theirs = ({(c.title, c.id) for c in one.configurations} for one in (plan, stored))
    return ours == theirs and (plan.seeds == stored.seeds or {*plan.seeds} == {*stored.seeds})


def whole_results(results: "Results", folder: StudyFolder) -> "Results":
    """Return the results of the stored plan. They are read only if ``results`` are a selection."""
    return results if is_whole(results.plan, folder) else folder.results()


def update_report(
    results: "Results", folder: StudyFolder, output: Path | None = None, **options: Any
) -> Path:
    """Write the report of ``results`` with these ``options`` of ``write_report``; return its page.

    Without ``output`` it goes in the study's folder. There, the report of a selection stands beside
    that of the whole study, and never replaces it.
    """
    from experiments.report import write_report
    from pvcore.proof.known import prove_missing

    if output is None or output.resolve() == folder.report.resolve():
        output = folder.report if is_whole(results.plan, folder) else folder.report_of_selection
    sections = []
    if (tuning := current_tuning(folder, folder.load_plan())) and tuning.histories:
        from experiments.report.sections.tuning import section

        sections = [section(whole_results(results, folder), tuning)]
    prove = partial(prove_missing, results.plan.problems)
    page = write_report(results, output, sections=sections, before_build=prove, **options)
    if output == folder.report:
        folder.mark_reported(results)
    return page


def _identify(
    study: "str | os.PathLike[str] | Study", names: Sequence[str], places: str
) -> tuple[str, "Study | None"]:
    """Return which of the stored ``names`` is meant, and the study unless only a name is given."""
    if not isinstance(study, str | os.PathLike):
        if study.name not in names:
            raise InputError(f"{places} has no results of {study.name}. Run the study first.")
        return study.name, study
    given = os.fspath(study)
    if given in names:
        return given, None
    if not os.path.isfile(given):  # noqa: PTH113 (Path's raises on a name that is too long)
        for name in names:
            if given.lower() in (name.lower(), f"{name.lower()}.yaml"):
                return name, None
    from experiments.study.study import load_study

    try:
        loaded = load_study(given)
    except InputError:
        if os.path.exists(given) or not names:  # noqa: PTH110
            raise
        raise unknown(f"study in {places}", given, dict.fromkeys(names)) from None
    if loaded.name not in names:
        raise InputError(
            f"{places} has no results of {loaded.name}. "
            f"Run `{shlex.join(['pvbench', 'run', given])}` first, or give --workdir."
        )
    return loaded.name, loaded
