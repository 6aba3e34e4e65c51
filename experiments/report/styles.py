"""The colour, marker and dash of each optimizer, which stay the same from report to report."""

import zlib
from collections import Counter

from experiments.plan.plan import Plan
from experiments.report.charts import Style

# From the palettes of Okabe and Ito and of Paul Tol. The built-in optimizers are spread over them
# so that no two of a bundled study share a colour.
_BUILT_IN = {
    "#0072b2": "de ijaya mpa sparrow gsk-senior",
    "#d55e00": "aplo sede epsde ppso de-inplace",
    "#009e73": "pso clpso mlbsa rime edode",
    "#cc79a7": "ico jade hho de-bbo edo",
    "#e69f00": "jaya issaedo-printed gsk cmm-de-bbo",
    "#56b4e9": "lshade dpgsk-printed co mpede atlde",
    "#882255": "dpgsk jde co-adjusted csa ejaya",
    "#999933": "gwo bfpa-printed sade ssaedo gsk-junior",
    "#332288": "tlbo tlabc code bsa",
    "#777777": "ga gotlbo satlbo ssade",
    "#225522": "bfpa salp woa agde",
    "#aa4499": "issaedo wso least-squares cbo",
    "#00bbbb": "cmaes ico-printed blpso fpa",
    "#ee8866": "made random itlbo stlbo",
    "#664400": "pgjaya nelder-mead de-woa derl",
}
# No built-in optimizer has these, so that a user's own stands out.
_OWN_COLOURS = ("#000000", "#e4002b", "#ff1f9e", "#2b2bff", "#8000ff", "#3cb800", "#005f6b")
_COLOURS = tuple(_BUILT_IN)
_MARKERS = "os^Dv<>pXP*"
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (8, 2), (3, 1, 1, 1, 1, 1))


def styles(plan: Plan) -> dict[str, Style]:
    """The style of each title.

    Colour and marker depend on the title alone, and not on the rest of the study. Titles that
    share a colour are told apart by their dashes.
    """
    fixed = {name: colour for colour, names in _BUILT_IN.items() for name in names.split()}
    found: dict[str, Style] = {}
    used: Counter[str] = Counter()
    for title, optimizer in {c.title: c.optimizer for c in plan.configurations}.items():
        number = zlib.crc32(title.encode("utf-8", "replace"))
        own = optimizer.fidelity == "user"
        colours = _OWN_COLOURS if own and title == optimizer.name else _COLOURS + _OWN_COLOURS
        colour = fixed[title] if title in fixed and not own else colours[number % len(colours)]
        marker = _MARKERS[number // 1000 % len(_MARKERS)]
        found[title] = Style(colour, marker, _DASHES[used[colour] % len(_DASHES)])
        used[colour] += 1
    return found


def style(index: int) -> Style:
    """The index-th of a series of styles, for things that are not optimizers."""
    return Style(_COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)])
