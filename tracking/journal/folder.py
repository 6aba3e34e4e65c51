"""A study's folder: its plan, its lock, and the results stored in it."""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from experiments.plan.plan import Configuration, Plan
from pvcore.errors import InputError, PvbenchError
from pvcore.io.files import refuse_newer, remove_drafts, write_atomically
from tracking.journal.plan_merging import merge_plans

if TYPE_CHECKING:
    from pandas import DataFrame

    from experiments.statistics.results import Results

PLAN_VERSION = 2

_log = logging.getLogger("pvbench")


class DamagedPlanError(InputError):
    """``plan.json`` cannot be read. Running the study writes it again."""


class StudyFolder:
    """``<workdir>/<name>``. Nothing is created until something is written."""

    def __init__(self, workdir: Path | str, name: str) -> None:
        if name in ("", "..") or Path(name).name != name:
            raise InputError(f"{name!r} cannot be a study's name, which is also a folder's name")
        self.name = name
        self.workdir = Path(workdir)
        self.path = self.workdir / name
        self.runs = self.path / "runs"
        self.report = self.path / "report"
        self.plan_file = self.path / "plan.json"

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Be the study's only writer. The system frees the lock when the process dies."""
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / ".lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise PvbenchError(
                f"another process is already running the study {self.name} in {self.workdir}. "
                "Wait for it to end, or choose another --workdir."
            ) from None
        try:
            remove_drafts(self.path)
            yield
        finally:
            lock.release()

    def save_plan(self, plan: Plan, whole: Plan | None = None) -> Plan:
        """Store and return ``plan``, merged with what earlier commands asked for.

        ``whole`` is the study's plan before options narrowed it to ``plan``. What it no longer
        has is forgotten, though its runs stay in the journal.
        """
        try:
            if self.plan_file.exists():
                plan = merge_plans(plan, self.load_plan(), whole or plan)
        except DamagedPlanError:
            _log.warning("warning: %s was damaged, and is written again.", self.plan_file)
        content = json.dumps({"format": PLAN_VERSION} | plan.to_dict()).encode()
        self.path.mkdir(parents=True, exist_ok=True)
        if not self.plan_file.exists() or self.plan_file.read_bytes() != content:
            write_atomically(self.plan_file, content)
        return plan

    def load_plan(self) -> Plan:
        """The stored plan. Its optimizers are described, but have no code."""
        if not self.plan_file.is_file():
            raise InputError(f"{self.workdir} has no results of {self.name}. Run the study first.")
        damaged = DamagedPlanError(
            f"{self.plan_file} is damaged. `pvbench run` writes it again, and loses no run."
        )
        try:
            data = json.loads(self.plan_file.read_bytes())
            version = int(data["format"])
        except (ValueError, LookupError, TypeError, RecursionError, OverflowError) as error:
            raise damaged from error
        refuse_newer(self.plan_file, version, PLAN_VERSION)
        try:
            # The folder names the study, so that a renamed copy is a study of its own.
            return Plan.from_dict(data | {"name": self.name})
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise damaged from error

    def read_runs(self, configurations: Sequence[Configuration]) -> "DataFrame":
        """The journal's rows of these configurations, each run once."""
        from tracking.journal.loading import read_runs

        return read_runs(self.runs, configurations)

    def results(self, plan: Plan | None = None) -> "Results":
        """What is finished of ``plan``, by default of the stored one. It needs no lock."""
        from tracking.journal.loading import load_results

        return load_results(self.runs, plan or self.load_plan())


def stored_studies(workdir: Path) -> list[str]:
    """The names of the studies with results in a work folder, the latest first."""
    plans = sorted(workdir.glob("*/plan.json"), key=lambda file: -file.stat().st_mtime)
    return [file.parent.name for file in plans]
