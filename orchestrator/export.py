"""One archive from which someone else can check and repeat a study."""

import os
import platform
import re
import shlex
import shutil
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.plan.builder import make_plan
from experiments.plan.plan import Plan
from experiments.study.study import load_study
from orchestrator.defaults import DEFAULT_WORKDIR
from orchestrator.export_sources import SOURCE_FOLDER, copied_files, save_sources
from orchestrator.shadowing import our_packages
from orchestrator.stored import find_stored, update_report
from orchestrator.terminal import say
from pvcore import __version__
from pvcore.errors import InputError, unknown
from tracking.journal.folder import StudyFolder
from tracking.journal.parts import part_paths

if TYPE_CHECKING:
    from experiments.statistics.results import Results

FORMATS = ("pvbench", "iohanalyzer")
_TUNING_FILES = ("tuning.json", "optuna.db", "tuned.yaml")

_README = """\
The study "{name}", exported by pvbench {version}

It has {finished:,} of its {runs:,} runs. To read the results, open {folder}/report/index.html.

requirements.txt has the versions of Python and the libraries at the time of the export.
{folder} has:

    source/     the study, with its curves and code
    plan.json   each problem and optimizer as it was run
    runs/       a row for each run, with the machine and versions that made it, in Parquet files
    report/     the tables and figures

With pvbench installed, run these commands in the folder that holds this file.

To build the tables and figures again from the stored runs:

    {rebuild}

To do every run again, in the new folder "repeat":

    {repeat}

That runs the code in source/, so read it first. On another kind of processor rounding differs,
and so do single runs; the statistics should agree.
"""


def export_study(
    study: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    format: str = "pvbench",
    workdir: str | os.PathLike[str] = DEFAULT_WORKDIR,
) -> Path:
    """Write a study's stored results as a ZIP archive, as ``pvbench export`` does.

    Parameters
    ----------
    study : str or path
        The name or the file of a study that has been run.
    output : str or path, optional
        The archive, which is replaced if it exists. By default it is named after the study.
    format : {"pvbench", "iohanalyzer"}
        ``"pvbench"`` holds the study with its curves and code, the versions of the libraries, the
        journal and the report. ``"iohanalyzer"`` holds only the runs, as IOHanalyzer reads them.
    workdir : str or path
        The folder that holds the results.

    Returns
    -------
    pathlib.Path
        The archive.

    Examples
    --------
    >>> import tempfile, zipfile
    >>> import pvbench
    >>> study = pvbench.Study(name="tiny", problems=["rtc-sdm"], optimizers=["de"], seeds=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     runs = pvbench.run_study(study, workdir=folder, workers=0, report=False)
    ...     options = {"format": "iohanalyzer", "workdir": folder}
    ...     path = pvbench.export_study("tiny", f"{folder}/tiny.zip", **options)
    ...     with zipfile.ZipFile(path) as archive:
    ...         print(archive.namelist()[0])
    1_de/IOHprofiler_f1_rtc-sdm.json
    """
    if format.lower() not in FORMATS:
        raise unknown("format", format, FORMATS)
    with our_packages():
        folder = find_stored(study, Path(workdir).expanduser())
        for_ioh = format.lower() == "iohanalyzer"
        path = _checked_output(output or f"{folder.name}{'-iohanalyzer' * for_ioh}.zip", folder)
        # Beside the archive, so that it takes its place in one step, and only when it is whole.
        with tempfile.TemporaryDirectory(prefix=".pvbench-export-", dir=path.parent) as scratch:
            draft = Path(scratch, "archive.zip")
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as file:
                if for_ioh:
                    _add_for_iohanalyzer(file, _finished(folder))
                else:
                    _add_everything(file, folder, study, Path(scratch))
            draft.replace(path)
    return path


def _checked_output(output: str | os.PathLike[str], folder: StudyFolder) -> Path:
    path = Path(output).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the archive, such as {path / 'study.zip'}")
    if path.suffix.lower() != ".zip":
        raise InputError(f"{path}: the archive's name must end in .zip")
    if path.resolve().is_relative_to(folder.path.resolve()):
        raise InputError(f"{path} is inside the results that it would hold. Choose another folder")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _finished(folder: StudyFolder) -> "Results":
    results = folder.results()
    if not len(results.runs):
        raise InputError(f"{folder.name} has no finished runs. Run the study first")
    if not results.complete:
        say(f"warning: only {len(results.runs):,} of {results.plan.runs:,} runs are finished.")
    return results


def _add_for_iohanalyzer(archive: zipfile.ZipFile, results: "Results") -> None:
    from orchestrator.export_iohanalyzer import iohanalyzer_files

    for name, text in iohanalyzer_files(results):
        archive.writestr(name, text)


def _add_everything(
    archive: zipfile.ZipFile, folder: StudyFolder, given: str | os.PathLike[str], scratch: Path
) -> None:
    """Add a copy of the results folder, with a report that is built afresh from that copy."""
    copy = StudyFolder(scratch / DEFAULT_WORKDIR, folder.name)
    for file in _stored_files(folder):
        target = copy.path / file.relative_to(folder.path)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
    results = _finished(copy)
    sources = copy.path / SOURCE_FOLDER
    if not (sources / f"{copy.name}.yaml").is_file():
        _recover_sources(copy, results.plan, given)
    update_report(results, copy)
    archive.writestr("README.txt", _readme(results))
    archive.writestr("requirements.txt", _requirements(sources))
    for file in sorted(copy.path.rglob("*")):
        if file.is_file():
            method = zipfile.ZIP_STORED if file.suffix in (".parquet", ".png") else None
            archive.write(file, file.relative_to(scratch).as_posix(), method)


def _stored_files(folder: StudyFolder) -> list[Path]:
    """List what pvbench stored but the report, and nothing else that a user keeps there."""
    single = [folder.plan_file, *(folder.path / name for name in _TUNING_FILES)]
    found = [*single, *part_paths(folder.runs), *copied_files(folder.path / SOURCE_FOLDER)]
    return [file for file in found if file.is_file()]


def _recover_sources(copy: StudyFolder, stored: Plan, given: str | os.PathLike[str]) -> None:
    """Collect the files of results that were stored without them, if they still give those runs."""
    for candidate in filter(None, (given, stored.origin)):
        with suppress(InputError):
            study = load_study(candidate)
            plan = make_plan(study)
            ids = {(c.problem.name, c.title): c.id for c in plan.configurations}
            # --optimizers and tuning may have added entries that the study's file lacks.
            same = [
                ids[key] == c.id
                for c in stored.configurations
                if (key := (c.problem.name, c.title)) in ids
            ]
            if same and all(same):
                save_sources(copy.path, study, replace(plan, name=stored.name))
                return
    raise InputError(
        f"the results of {stored.name} were stored without the study's files, and no study file "
        "that gives these runs was found. Name that file, or run the study again: finished runs "
        "are kept"
    )


def _readme(results: "Results") -> str:
    plan = results.plan
    folder = f"{DEFAULT_WORKDIR.name}/{plan.name}"
    words = shlex.split(plan.command) or ["pvbench", "run", ""]
    words[2] = f"{folder}/{SOURCE_FOLDER}/{plan.name}.yaml"
    text = _README.format(
        name=plan.name,
        version=__version__,
        folder=folder,
        finished=len(results.runs),
        runs=plan.runs,
        rebuild=shlex.join(["pvbench", "report", plan.name, "--output", "rebuilt"]),
        repeat=shlex.join([*words, "--workdir", "repeat"]),
    )
    if not plan.command:
        text += (
            "\nThe study was built in Python. If it was given functions or Problem objects, its "
            "file\nonly names them: repeat it with the script or notebook that made it.\n"
        )
    return text


def _requirements(sources: Path) -> str:
    """Pin what pvbench needs, and the installed packages that the user's code imports."""
    needed = [line for line in metadata.requires("pvbench") or () if "extra ==" not in line]
    names = {re.split(r"[^\w.-]", line)[0] for line in needed} | {"llvmlite"}
    if code := b"\n".join(file.read_bytes() for file in sources.rglob("*.py")):
        providers = metadata.packages_distributions()
        for module in re.findall(rb"(?m)^\s*(?:from|import) +(\w+)", code):
            names.update(providers.get(module.decode(), ()))
    lines = [
        f"# pvbench {__version__}",
        f"# Python {platform.python_version()} on {platform.system()} {platform.machine()}",
    ]
    for name in sorted({name.lower() for name in names} - {"pvbench"}):
        with suppress(metadata.PackageNotFoundError):
            lines.append(f"{name}=={metadata.version(name)}")
    return "\n".join(lines) + "\n"
