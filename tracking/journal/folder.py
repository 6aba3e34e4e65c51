"""A study's folder: its plan, its lock, and the results stored in it."""

import hashlib
import json
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from experiments.plan.plan import Configuration, Plan
from pvcore.errors import InputError, PvbenchError
from pvcore.io.files import refuse_newer, remove_drafts, write_atomically
from tracking.journal.parts import stored_seeds
from tracking.journal.plan_merging import merge_plans

if TYPE_CHECKING:
    from pandas import DataFrame

    from experiments.statistics.results import Results

PLAN_VERSION = 2

_STORAGE_URI = re.compile(r"(s3|gs|gcs|abfss?):[/\\]", re.IGNORECASE)
_log = logging.getLogger("pvbench")


class DamagedPlanError(InputError):
    """``plan.json`` cannot be read. Running the study writes it again."""


class StudyBusyError(PvbenchError):
    """Another process holds the study's lock."""


class StudyFolder:
    """``<workdir>/<name>``. Nothing is created until something is written."""

    def __init__(self, workdir: Path | str, name: str) -> None:
        if name in ("", "..") or Path(name).name != name:
            raise InputError(f"{name!r} cannot be a study's name, which is also a folder's name")
        if _STORAGE_URI.match(str(workdir)):
            raise InputError("the work folder must be on this machine. Use --mirror for storage")
        self.name = name
        self.workdir = Path(workdir)
        self.path = self.workdir / name
        self.runs = self.path / "runs"
        self.report = self.path / "report"
        self.report_of_selection = self.path / "report-selection"
        self.plan_file = self.path / "plan.json"
        self._reported = self.report / ".results"
        self._known: tuple[bytes, Plan] | None = None  # The plan that was last read or written.

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Be the study's only writer. The system frees the lock when the process dies."""
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / ".lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise StudyBusyError(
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
        earlier, whole = self.earlier_plan(), whole or plan
        if earlier is None and self.plan_file.exists():
            _log.warning("warning: %s was damaged, and is written again.", self.plan_file)
        done = {} if plan is whole else stored_seeds(self.runs)[0]
        plan = merge_plans(plan, whole, earlier, done)
        content = json.dumps({"format": PLAN_VERSION} | plan.to_dict()).encode()
        self.path.mkdir(parents=True, exist_ok=True)
        if not self.plan_file.exists() or self.plan_file.read_bytes() != content:
            write_atomically(self.plan_file, content)
        self._known = content, plan
        return plan

    def load_plan(self) -> Plan:
        """Return the stored plan. Its optimizers are described, but may have no code."""
        if not self.plan_file.is_file():
            raise InputError(f"{self.workdir} has no results of {self.name}. Run the study first.")
        content = self.plan_file.read_bytes()
        if self._known is None or self._known[0] != content:
            self._known = content, self._parse_plan(content)
        return self._known[1]

    def earlier_plan(self) -> Plan | None:
        """Return the stored plan, or None if it is missing or damaged."""
        try:
            return self.load_plan() if self.plan_file.exists() else None
        except DamagedPlanError:
            return None

    def mark_reported(self, results: "Results") -> None:
        """Record that the study's report has been written from these results."""
        if not self._reported.exists() or self.has_outdated_report(results):
            write_atomically(self._reported, _state(results), durable=False)

    def has_outdated_report(self, results: "Results") -> bool:
        """Return whether the study's report is known to be of other results than these."""
        return self._reported.exists() and self._reported.read_bytes() != _state(results)

    def read_runs(self, configurations: Sequence[Configuration]) -> "DataFrame":
        """The journal's rows of these configurations, each run once."""
        from tracking.journal.loading import read_runs

        return read_runs(self.runs, configurations)

    def results(self, plan: Plan | None = None) -> "Results":
        """What is finished of ``plan``, by default of the stored one. It needs no lock."""
        from tracking.journal.loading import load_results

        return load_results(self.runs, plan or self.load_plan())

    def _parse_plan(self, content: bytes) -> Plan:
        damaged = DamagedPlanError(
            f"{self.plan_file} is damaged. `pvbench run` writes it again, and loses no run."
        )
        try:
            data = json.loads(content)
            version = int(data["format"])
        except (ValueError, LookupError, TypeError, RecursionError, OverflowError) as error:
            raise damaged from error
        refuse_newer(self.plan_file, version, PLAN_VERSION)
        try:
            # The folder names the study, so that a renamed copy is a study of its own.
            return Plan.from_dict(data | {"name": self.name})
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise damaged from error


def stored_studies(workdir: Path) -> list[str]:
    """The names of the studies with results in a work folder, the latest first."""
    plans = sorted(workdir.glob("*/plan.json"), key=lambda file: -file.stat().st_mtime)
    return [file.parent.name for file in plans]


def _state(results: "Results") -> bytes:
    """Return a hash of the names, the runs and the tolerance that a report's figures come from."""
    rows = sorted(
        (c.problem.name, c.title, c.id, len(results.column(c, "seed")))
        for c in results.plan.configurations
    )
    content = [rows, results.plan.runs, results.plan.tolerance]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest().encode()
