"""The report as one HTML page that needs no other file."""

import base64
from collections.abc import Callable, Sequence
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from experiments.report import formatting
from experiments.report.document import Section
from experiments.report.files import file_stem
from experiments.report.tables import MOST_ROWS_SHOWN
from experiments.report.view import View
from pvcore import __version__


def render(view: View, sections: Sequence[Section], svg: Callable[[str], bytes]) -> bytes:
    """The page. ``svg`` gives the drawing of the figure of a name."""
    package, plan = files("experiments.report"), view.plan
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "stem": file_stem,
        "kind": lambda block: type(block).__name__,
        "picture": lambda name: f"data:image/svg+xml;base64,{base64.b64encode(svg(name)).decode()}",
    }
    facts = [
        formatting.plural(len(view.names), "optimizer"),
        formatting.plural(len(plan.problems), "problem"),
        formatting.plural(len(plan.seeds), "seed"),
        f"{len(view.results.runs):,} of {formatting.plural(plan.runs, 'run')}",
        f"{view.objective} objective",
    ]
    template = environment.from_string(package.joinpath("page.html.jinja").read_text("utf-8"))
    return template.render(
        plan=plan,
        complete=view.results.complete,
        facts=facts,
        sections=[section for section in sections if section.blocks],
        css=package.joinpath("page.css").read_text("utf-8"),
        most_rows=MOST_ROWS_SHOWN,
        version=__version__,
    ).encode("utf-8", "replace")
