"""``pvbench export``: write one archive with a study, its files and its results."""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from orchestrator.cli import options
from orchestrator.defaults import DEFAULT_WORKDIR
from orchestrator.terminal import say


def command(
    study: options.StudyName,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.zip", help="The archive; by default STUDY.zip."),
    ] = None,
    format: Annotated[
        str,
        Option(
            "--format",
            metavar="NAME",
            help="pvbench: all that repeats the study. iohanalyzer: the runs, for IOHanalyzer.",
        ),
    ] = "pvbench",
    workdir: options.Workdir = DEFAULT_WORKDIR,
) -> None:
    """Write an archive from which someone else can check and repeat a study."""
    from orchestrator.export import export_study

    path = export_study(study, output, format=format, workdir=workdir)
    say(f"Archive: {path} ({math.ceil(path.stat().st_size / 1000):,} kB)")
