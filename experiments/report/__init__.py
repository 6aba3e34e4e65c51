"""The report: one HTML page, with its figures and tables beside it.

Importing this package loads nothing heavy: the terminal and the drawing processes use parts of it.
"""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pvcore.errors import InputError, unknown

if TYPE_CHECKING:
    from experiments.report.document import Section
    from experiments.statistics.results import Results


def write_report(
    results: "Results",
    folder: Path,
    *,
    sections: Sequence["Section"] = (),
    label_prefix: str = "",
    figures_for: Sequence[str] = (),
    before_build: Callable[[], object] = lambda: None,
) -> Path:
    """Bring the report in ``folder`` up to date, and return its page.

    ``sections`` are added before the method. ``label_prefix`` goes into each LaTeX label, after
    ``tab:``. In a study with many problems, only those named in ``figures_for`` get their own
    figures and tables; "all" names every one. What has not changed is not made again, and
    ``before_build`` is called only if something has.
    """
    from experiments.report.files import ReportFolder, fingerprint

    if not re.fullmatch(r"[A-Za-z0-9:._/-]*", label_prefix):
        raise InputError(
            f"the label prefix {label_prefix!r} may hold only letters, digits and : . _ / -"
        )
    detailed = _problem_names(results, figures_for)
    target = ReportFolder(Path(folder))
    wanted = fingerprint(results, list(sections), label_prefix, detailed)
    if not target.is_current(wanted):
        from experiments.report.build import build
        from experiments.report.view import View

        before_build()
        build(View(results, figures_for=detailed), sections, target, wanted, label_prefix)
    return target.page


def _problem_names(results: "Results", wanted: Sequence[str]) -> list[str]:
    names = [problem.name for problem in results.plan.problems]
    for name in wanted:
        if name not in (*names, "all"):
            raise unknown("problem", name, names)
    return [name for name in names if name in wanted or "all" in wanted]
