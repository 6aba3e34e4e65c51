"""Reading I-V curves from the files that instruments and people save.

``reader`` tries each layout on the rows of cells that ``pvcore.io.formats`` gives, and keeps the
one whose result looks most like I-V curves (``plausibility``).

1. A layout finds labelled columns of points: ``column_layout`` with ``blocks``, ``headers`` and
   ``grouping``, or ``row_layout`` with ``row_tables``.
2. ``series`` chooses the voltages and currents among them: ``pairing``, ``headerless``,
   ``derived`` and ``scales``.
3. ``assembly`` makes curves of those: ``sweeps``, ``cleaning`` and ``conditions``.
"""

from pvcore.io.curves.curve import Curve
from pvcore.io.curves.options import ReadOptions
from pvcore.io.curves.reader import parse_curves, read_curves
from pvcore.io.formats import load

__all__ = ["Curve", "ReadOptions", "load", "parse_curves", "read_curves"]
