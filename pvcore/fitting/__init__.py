"""The reference solver: the best diode model of a curve, with no starting guess."""

from pvcore.fitting.bounded import curve_problem, solve
from pvcore.fitting.curves import fit
from pvcore.fitting.result import Fit

__all__ = ["Fit", "curve_problem", "fit", "solve"]
