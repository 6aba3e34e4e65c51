"""Reading I-V curves from the files that instruments and people save.

Bytes become rows of cells (``encoding``, ``delimited``, ``workbooks``), rows become tables of
labelled columns (``tables``, ``headers``, ``labels``, ``numbers``), columns become pairs of voltage
and current (``layout``, ``unnamed``, ``scales``), and pairs become curves (``grouping``,
``sweeps``, ``signs``, ``clamping``). ``reader`` leads through these steps.
"""

from pvcore.reading.curve import Curve
from pvcore.reading.encoding import decode
from pvcore.reading.options import ReadOptions
from pvcore.reading.reader import load, parse_curves, read_curves

__all__ = ["Curve", "ReadOptions", "decode", "load", "parse_curves", "read_curves"]
