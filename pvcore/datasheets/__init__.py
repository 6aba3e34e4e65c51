"""Modules known by their datasheet: their parameters, and synthetic problems made from them."""

from pvcore.datasheets.desoto import fit_datasheet
from pvcore.datasheets.sheet import Datasheet
from pvcore.datasheets.synthetic import datasheet_problem

__all__ = ["Datasheet", "datasheet_problem", "fit_datasheet"]
