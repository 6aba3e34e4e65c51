"""The report: one HTML page, with its figures and tables beside it.

Importing this package loads nothing heavy: the terminal and the drawing processes use parts of it.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.report.document import Section
    from experiments.statistics.results import Results


def write_report(results: "Results", folder: Path, *, sections: Sequence["Section"] = ()) -> Path:
    """Bring the report in ``folder`` up to date, and return its page.

    ``sections`` are added before the method. What has not changed is not made again.
    """
    from experiments.report.files import ReportFolder, fingerprint

    target = ReportFolder(Path(folder))
    wanted = fingerprint(results, sections)
    if not target.is_current(wanted):
        from experiments.report.build import build

        build(results, sections, target, wanted)
    return target.page
