"""Saving a chart as SVG and PDF, whatever the user's own matplotlib settings are."""

import io
import os
import re
import warnings
from functools import cache
from pathlib import Path

import matplotlib.style
from fontTools import subset
from matplotlib.font_manager import FontEntry, fontManager

from experiments.report.charts import Chart
from experiments.report.plotting import SETTINGS, make_figure

_SUBSET_FAMILY = "pvbench-subset"
_COMMON = bytes(range(32, 127)).decode() + "⁻⁰¹²³⁴⁵⁶⁷⁸⁹−–…×°µΩ²≤≥†"
_PATH = re.compile(rb'<path d="[^"]*')
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
# Used where installed, for the scripts that DejaVu Sans lacks.
_FALLBACKS = ("Noto Sans CJK JP", "Droid Sans Fallback", "Microsoft YaHei", "Arial Unicode MS")


def svg_and_pdf(chart: Chart, scratch: Path) -> tuple[bytes, bytes]:
    """Return the chart in both formats. ``scratch`` is a folder for a temporary font file."""
    families, svg, pdf = _font_families(scratch), io.BytesIO(), io.BytesIO()
    settings = SETTINGS | {"font.family": families}
    with matplotlib.style.context(settings, after_reset=True), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        figure = make_figure(chart)
        figure.savefig(
            svg,
            format="svg",
            dpi=200,
            metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]),
        )
        figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
    ours = ", ".join(map(repr, families)).encode()
    viewers = b"'DejaVu Sans', Helvetica, Arial, sans-serif"
    drawing = _NOT_XML.sub(b" ", _PATH.sub(_compact, svg.getvalue()))
    return drawing.replace(ours, viewers), pdf.getvalue()


@cache
def _font_families(scratch: Path) -> list[str]:
    """Font families, of which the first is a small subset of DejaVu Sans.

    Subsetting the whole font for each PDF would take twice as long as drawing it.
    """
    options = subset.Options(layout_features=[], hinting=False, notdef_outline=True)
    options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH", "FFTM"]
    font = subset.load_font(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", options)
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=_COMMON)
    subsetter.subset(font)
    font.save(path := scratch / f"{os.getpid()}.ttf")
    family = f"{_SUBSET_FAMILY}-{scratch.name}"
    fontManager.ttflist.append(FontEntry(fname=str(path), name=family, size="scalable"))
    installed = set(fontManager.get_font_names())
    return [family, "DejaVu Sans", *(name for name in _FALLBACKS if name in installed)]


def _compact(path: re.Match[bytes]) -> bytes:
    """Round a path to a hundredth of a point, which halves its size."""
    return re.sub(rb"(?<=\.\d\d)\d+| \n|(?<=L) ", b"", path[0])
