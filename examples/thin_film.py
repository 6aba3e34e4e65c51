"""A thin-film cell: the single-diode model with recombination in the intrinsic layer.

The term is that of Merten et al. 1998, doi:10.1109/16.658676, which PVsyst and pvlib's
``bishop88`` use for amorphous silicon and CdTe. Name it in a study as

    problems:
      - {file: module.csv, cells_in_series: 116, model: "thin_film.py:thin_film"}
"""

import math

import pvbench


@pvbench.model(
    bounds={
        "iph": (0, 3),  # [A]
        "i0": (0, 1e-5),  # [A]
        "rs": (0, 0.5),  # [Ω]
        "rsh": (0, 1000),  # [Ω]
        "n": (1, 3),
        "d2mutau": (0, 0.1),  # The layer's thickness squared over the mobility-lifetime product [V]
    }
)
def thin_film(v, i, vt, iph, i0, rs, rsh, n, d2mutau, vbi=0.9):
    """The mismatch [A] of one cell, whose built-in voltage is ``vbi`` [V]."""
    u = v + i * rs
    if u >= vbi:
        return math.nan  # The term holds only below the built-in voltage.
    recombination = iph * d2mutau / (vbi - u)
    return iph - i0 * math.expm1(u / (n * vt)) - u / rsh - recombination - i
