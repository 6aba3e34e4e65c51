"""A process that draws: pickled charts on standard input, SVG and PDF on standard output."""

import io
import logging
import pickle
import re
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import matplotlib
from fontTools import subset
from matplotlib.font_manager import FontEntry, fontManager

from experiments.report.charts import Chart
from experiments.report.plotting import SETTINGS, paint

_SLIM = "pvbench-slim"
_COMMON = bytes(range(32, 127)).decode() + "⁻⁰¹²³⁴⁵⁶⁷⁸⁹−–…×°µΩ²≤≥"
_PATH = re.compile(rb'<path d="[^"]*')
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
# Used where installed, for the scripts that DejaVu Sans lacks.
_FALLBACKS = ("Noto Sans CJK JP", "Droid Sans Fallback", "Microsoft YaHei", "Arial Unicode MS")


def main(scratch: Path) -> None:
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    warnings.simplefilter("ignore")
    logging.disable()
    matplotlib.rcdefaults()  # Not the user's matplotlibrc.
    families = _fonts(scratch / "slim.ttf")
    matplotlib.rcParams.update(SETTINGS | {"font.family": families})
    with suppress(EOFError):
        while True:
            pickle.dump(_render(pickle.load(sys.stdin.buffer), families), replies)
            replies.flush()


def _fonts(path: Path) -> list[str]:
    """Font families, led by a small cut of DejaVu Sans.

    Cutting the whole font down for each PDF would take twice as long as drawing it.
    """
    options = subset.Options(layout_features=[], hinting=False, notdef_outline=True)
    options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH"]
    font = subset.load_font(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", options)
    cutter = subset.Subsetter(options)
    cutter.populate(text=_COMMON)
    cutter.subset(font)
    font.save(path)
    fontManager.ttflist.append(FontEntry(fname=str(path), name=_SLIM, size="scalable"))
    installed = set(fontManager.get_font_names())
    return [_SLIM, "DejaVu Sans", *(name for name in _FALLBACKS if name in installed)]


def _render(chart: Chart, families: list[str]) -> tuple[bytes, bytes]:
    figure, svg, pdf = paint(chart), io.BytesIO(), io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    ours = ", ".join(map(repr, families)).encode()
    viewers = b"'DejaVu Sans', Helvetica, Arial, sans-serif"
    drawing = _NOT_XML.sub(b" ", _PATH.sub(_compact, svg.getvalue()))
    return drawing.replace(ours, viewers), pdf.getvalue()


def _compact(path: re.Match[bytes]) -> bytes:
    """A path to a hundredth of a point, which halves its size."""
    return re.sub(rb"(?<=\.\d\d)\d+| \n|(?<=L) ", b"", path[0])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
