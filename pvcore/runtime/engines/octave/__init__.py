"""Optimizers in MATLAB files, run by GNU Octave or by MATLAB.

``files`` collects a file's helpers, ``staging`` copies them, ``call`` works out how to call its
function, and ``engine`` runs it in the ``session`` that each worker keeps. Each stored value is
from pvbench's own kernel.
"""

from pvcore.runtime.engines.octave.engine import load
from pvcore.runtime.engines.octave.files import files_of

__all__ = ["files_of", "load"]
