"""The report as one HTML page that needs no other file."""

import base64
import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from html import escape
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from experiments.report import formatting
from experiments.report.document import Cell, Section, Table
from experiments.report.files import file_stem
from experiments.report.tables import LONGEST_CELL, column_groups
from experiments.report.view import View
from pvcore import __version__
from pvcore.text import plural

# Browsers would break a line after the sign of an exponent, in "p = 0.03" and in a DOI.
_BREAKABLE = re.compile(
    r"(?:\bp (?:=|&lt;) [\d.]+(?:e-\d+)?|\b[\d.]+e[-+]\d+|\d+(?:\.\d+){2,}|(?<![\d.])\d{7,})(?<!\.)"
)


def render(view: View, sections: Sequence[Section], svg: Callable[[str], bytes]) -> bytes:
    """Return the page. ``svg`` gives the drawing of the figure of a name."""
    plan = view.plan
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "stem": file_stem,
        "kind": lambda block: type(block).__name__,
        "picture": lambda name: f"data:image/svg+xml;base64,{base64.b64encode(svg(name)).decode()}",
        "prose": lambda text: Markup(_prose(text)),
        "parts": _parts,
    }
    facts = [
        plural(len(view.names), "optimizer"),
        plural(len(plan.problems), "problem"),
        plural(len(plan.seeds), "seed"),
        f"{len(view.results.runs):,} of {plural(plan.runs, 'run')}",
        formatting.listing(dict.fromkeys(map(formatting.measure, plan.problems))),
    ]
    script = _read("page.js")
    page = environment.from_string(_read("page.html.jinja")).render(
        plan=plan,
        complete=view.results.complete,
        facts=facts,
        sections=[section for section in sections if section.blocks],
        css=_read("page.css"),
        script=script,
        # The page's security policy allows this script and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )
    return page.encode("utf-8", "replace")


def _read(name: str) -> str:
    return files("experiments.report").joinpath(name).read_text("utf-8")


def _prose(text: str) -> str:
    """Text as HTML in which no number breaks across lines."""
    return _BREAKABLE.sub(r'<span class="number">\g<0></span>', escape(text))


def _parts(table: Table) -> Iterator[tuple[Markup, list[Markup]]]:
    """For each group of columns that fits the page, the HTML inside its header and its rows."""
    kinds = [["n"] * numeric for numeric in table.numeric]
    kinds[table.name_column].append("name")

    def html(tag: str, cell: str, column: int) -> str:
        wraps = tag == "td" and len(cell) > LONGEST_CELL
        classes = " ".join(kinds[column] + ["long"] * wraps)
        text = _prose(cell) if wraps else escape(cell)
        if isinstance(cell, Cell) and cell.bold:
            text = f"<strong>{text}</strong>"
        return f'<{tag} class="{classes}">{text}</{tag}>' if classes else f"<{tag}>{text}</{tag}>"

    def line(tag: str, row: Sequence[str], group: Sequence[int]) -> Markup:
        return Markup("".join(html(tag, row[column], column) for column in group))

    for group in column_groups(table):
        rows = [line("td", row, group) for row in table.rows[: table.most_rows]]
        yield line("th", table.header, group), rows
