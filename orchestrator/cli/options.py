"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

StudyName = Annotated[
    str, Argument(metavar="STUDY", help="A bundled study (pvbench list studies) or a YAML file.")
]
Seeds = Annotated[
    int | None, Option(min=1, metavar="N", help="Use seeds 0 to N-1 instead of the study's.")
]
Optimizers = Annotated[
    str | None, Option(metavar="A,B", help="Use only these optimizers, by name or label.")
]
Workdir = Annotated[Path, Option(metavar="DIR", help="Where results are kept.")]
Workers = Annotated[
    int | None,
    Option(min=0, metavar="N", help="Workers; by default every CPU. 0 runs here, without Ray."),
]
Address = Annotated[
    str | None, Option(help="An existing Ray cluster: auto, HOST:PORT or ray://HOST:PORT.")
]
TrackingUri = Annotated[
    str | None,
    Option(metavar="URI", help="MLflow's store; by default MLFLOW_TRACKING_URI or DIR/mlflow.db."),
]
Track = Annotated[
    Literal["all", "summaries"],
    Option(help="Whether MLflow gets every run, or only the summaries and the report."),
]
Mirror = Annotated[
    str | None,
    Option(
        metavar="URI",
        help="Storage that keeps a copy of the results, such as s3://BUCKET/PREFIX; "
        "by default PVBENCH_MIRROR.",
    ),
]
NoReport = Annotated[bool, Option("--no-report", help="Do not write the report.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of tables.")]


def names(listed: str | None) -> list[str] | None:
    """Return the names that an option such as ``--optimizers`` lists."""
    return None if listed is None else listed.split(",")
