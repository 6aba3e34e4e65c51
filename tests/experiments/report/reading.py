"""Reading a report's content in tests, without writing its files."""

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text as Label

from experiments.report.build import make_sections
from experiments.report.document import Figure, Table, Text, unfolded
from experiments.report.plotting import SETTINGS, make_figure
from experiments.report.view import View


class Read:
    """A report's content, without drawing it."""

    def __init__(self, results, **options):
        self.sections = make_sections(View(results, **options), (), lambda section: None)
        blocks = list(unfolded(self.sections))
        self.findings = " ".join(b.text for b in self.sections[0].blocks if isinstance(b, Text))
        self.tables = {block.name: block for block in blocks if isinstance(block, Table)}
        self.figures = {block.name: block for block in blocks if isinstance(block, Figure)}
        self.charts = {name: figure.chart for name, figure in self.figures.items()}

    def column(self, table, heading):
        return [row[self.tables[table].header.index(heading)] for row in self.tables[table].rows]

    def cells(self):
        return [cell for table in self.tables.values() for row in table.rows for cell in row]


def assert_legible(chart):
    """Every text is on the page, and no two overlap."""
    with matplotlib.rc_context(SETTINGS):
        figure = make_figure(chart)
        FigureCanvasAgg(figure).draw()
        hidden = {t for axes in figure.axes if not axes.axison for t in axes.findobj(Label)}
        hidden -= {text for axes in figure.axes for text in axes.texts}
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            low, high = sorted(axis.get_view_interval())
            ticks = axis.majorTicks  # matplotlib keeps some beyond the limits, and draws none.
            used = ticks[: len(axis.get_majorticklocs())]
            beyond = [t for t in ticks if t not in used or not low <= t.get_loc() <= high]
            hidden |= {label for t in beyond for label in (t.label1, t.label2)}
        texts = [t for t in figure.findobj(Label) if t.get_visible() and t.get_text()]
        boxes = [(t.get_text(), t.get_window_extent().padded(-1)) for t in texts if t not in hidden]
    assert boxes
    for index, (text, box) in enumerate(boxes):
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), text
        assert not [other for other, there in boxes[:index] if box.overlaps(there)], text
