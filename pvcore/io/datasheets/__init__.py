"""Reading a module's datasheet values, from a file or from the CEC library."""

from pvcore.io.datasheets.sheet import Datasheet

__all__ = ["Datasheet"]
