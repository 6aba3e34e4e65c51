"""Reading I-V curves from the files that instruments and people save.

Bytes become rows of cells (``encoding``, ``delimited``, ``workbooks``), rows become tables of
labelled columns (``blocks``, ``headers``, ``labels``, ``numbers``), columns become pairs of voltage
and current (``layout``, ``headerless``, ``scales``), and pairs become curves (``grouping``,
``sweeps``, ``signs``, ``clamping``). ``reader`` leads through these steps.
"""

from pvcore.io.curves.curve import Curve
from pvcore.io.curves.options import ReadOptions
from pvcore.io.curves.reader import parse_curves, read_curves
from pvcore.io.encoding import decode
from pvcore.io.formats import load

__all__ = ["Curve", "ReadOptions", "decode", "load", "parse_curves", "read_curves"]
