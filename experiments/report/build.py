"""Making the sections, and from them the report's files."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from pkgutil import resolve_name

from filelock import FileLock

from experiments.report import page, tables
from experiments.report.document import Figure, Section, Table, unfolded
from experiments.report.files import PAGE, ReportFolder, digest, file_stem
from experiments.report.rendering import FigurePool, drawn
from experiments.report.view import View

# Each is a function in experiments.report.sections, in the order in which they are read.
_SECTIONS = (
    *("findings:section", "overview:section", "winners:section", "accuracy:section"),
    *("convergence:section", "significance:section", "cpu_time:section", "recovery:section"),
    *("published:section", "quoted:section", "sweeps:population_section", "sweeps:section"),
    *("diversity:section", "fits:section"),
)
_CLOSING = ("method:section", "references:section")
# Made first, so that their figures are drawn while numba and scipy.stats load for the others.
_EARLY = ("convergence:section", "overview:section", "cpu_time:section", "accuracy:section")


def build(
    view: View, extra: Sequence[Section], folder: ReportFolder, wanted: str, label_prefix: str
) -> None:
    """Write the report, and record that it was made from what has the digest ``wanted``."""
    # A further process pays for its start only where it has some problems' figures to draw.
    processes = 1 + len(view.groups) * len(view.detailed) // 2
    # `report` may be called while `run` is writing its own.
    with FileLock(folder.lock_file()), FigurePool(processes) as pool:
        figures = _Figures(folder, pool)
        figures.start(extra)
        sections = make_sections(view, extra, lambda section: figures.start([section]))
        _check_names(sections)
        contents = _tables(sections, view.objective, label_prefix) | figures.finish()
        contents[PAGE] = page.render(view, sections, lambda name: figures.svg(name, contents))
        # A proof that is missing now may be there next time.
        made_from = "" if view.optima.awaits_proofs() else wanted
        folder.update(dict.fromkeys(contents, made_from) | figures.sources, contents)


def make_sections(
    view: View, extra: Sequence[Section], on_made: Callable[[Section], None]
) -> list[Section]:
    made = {}
    for name in dict.fromkeys([*_EARLY, *_SECTIONS, *_CLOSING]):
        made[name] = resolve_name(f"experiments.report.sections.{name}")(view)
        on_made(made[name])
    return [*map(made.__getitem__, _SECTIONS), *extra, *map(made.__getitem__, _CLOSING)]


class _Figures:
    """Draws the figures whose files are missing or out of date."""

    def __init__(self, folder: ReportFolder, pool: FigurePool) -> None:
        self._folder, self._pool = folder, pool
        self._record = folder.record()
        self._drawing: dict[tuple[str, ...], Future[tuple[bytes, bytes]]] = {}
        self.sources: dict[str, str] = {}

    def start(self, sections: Iterable[Section]) -> None:
        for figure in unfolded(sections):
            if isinstance(figure, Figure):
                files = tuple(f"figures/{file_stem(figure.name)}.{kind}" for kind in ("svg", "pdf"))
                self.sources |= dict.fromkeys(files, digest(figure.chart))
                if not all(map(self._is_current, files)):
                    self._drawing[files] = self._pool.submit(figure.chart)

    def finish(self) -> dict[str, bytes]:
        return {
            file: content
            for files, drawing in self._drawing.items()
            for file, content in zip(files, drawn(drawing), strict=True)
        }

    def svg(self, name: str, contents: dict[str, bytes]) -> bytes:
        file = f"figures/{file_stem(name)}.svg"
        return contents.get(file) or (self._folder.path / file).read_bytes()

    def _is_current(self, file: str) -> bool:
        return self._record.get(file) == self.sources[file] and (self._folder.path / file).exists()


def _tables(sections: Sequence[Section], objective: str, label_prefix: str) -> dict[str, bytes]:
    contents = {}
    for table in unfolded(sections):
        if isinstance(table, Table):
            stem = file_stem(table.name)
            contents[f"tables/{stem}.csv"] = tables.to_csv(table, objective)
            contents[f"tables/{stem}.tex"] = tables.to_latex(table, label_prefix + stem)
            if table.bibtex:
                contents[f"tables/{stem}.bib"] = table.bibtex.encode()
    return contents


def _check_names(sections: Sequence[Section]) -> None:
    names = Counter((type(b), b.name) for b in unfolded(sections) if isinstance(b, Table | Figure))
    if doubled := [name for (_, name), times in names.items() if times > 1]:
        raise ValueError(f"tables or figures would overwrite each other: {', '.join(doubled)}")
