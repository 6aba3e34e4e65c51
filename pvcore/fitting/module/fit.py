"""``fit_module``: from curves, a matrix or a datasheet to parameters for pvlib."""

import re
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import fields
from typing import Any

from pvcore.errors import InputError, unknown
from pvcore.fitting.kernels import interpreted
from pvcore.fitting.module.from_datasheet import fit_datasheet_model
from pvcore.fitting.module.from_measurements import fit_measurements
from pvcore.fitting.module.measurements import Measurement, Sources
from pvcore.fitting.module.parameters import MODELS, standard_values
from pvcore.fitting.module.plot import ModuleData
from pvcore.fitting.module.result import ModuleFit
from pvcore.fitting.options import check_device
from pvcore.fitting.remarks import IDEALITY_RANGE
from pvcore.fitting.result import thermal_voltage, warning_fields
from pvcore.io.curves import ReadOptions
from pvcore.io.datasheets import Datasheet
from pvcore.io.datasheets.sheet import USUAL_COEFFICIENTS
from pvcore.io.files import errors_in
from pvcore.io.notes import Note
from pvcore.models.module import STC_IRRADIANCE, STC_TEMPERATURE

_INTERPRETED_CURVES = 12  # Plain Python fits so many before the compiled solver would be loaded.


def fit_module(
    data: Any = None,
    *,
    model: str = "desoto",
    cells: int | None = None,
    datasheet: Any = None,
    **reading: Any,
) -> ModuleFit:
    """Fit one model of a module for all irradiances and temperatures. It needs no starting guess.

    Parameters
    ----------
    data : path, DataFrame or list, optional
        I-V curves or an IEC 61853-1 matrix, with the irradiance [W/m²] and the cell temperature
        [°C] of each measurement. A table of curves has the columns ``curve``, ``irradiance``,
        ``temperature``, ``voltage`` [V] and ``current`` [A]. A matrix has ``irradiance``,
        ``temperature``, ``i_sc``, ``v_oc``, ``i_mp`` and ``v_mp``. A list may hold paths,
        DataFrames and curves from `read_curves`.
    model : str
        ``"desoto"`` or ``"pvsyst"``. PVsyst's model is the better one in dim light.
    cells : int, optional
        The number of cells in series, which PVsyst's model needs. A datasheet gives its own.
    datasheet : path, str or dict, optional
        Instead of ``data``: a YAML or PVsyst PAN file, the name of a module in pvlib's CEC
        library, or the values themselves.
    **reading
        Options that override the file reader, as for `read_curves`.

    Returns
    -------
    ModuleFit

    Raises
    ------
    InputError
        If the data cannot be read, lacks a column, or spans too narrow a range of conditions.
        The message says what cannot be determined.

    Examples
    --------
    >>> import pvbench, pvlib
    >>> module = pvbench.fit_module(datasheet="Kyocera Solar KC200GT")
    >>> five = pvlib.pvsystem.calcparams_desoto(800, 50, **module.parameters)
    >>> round(float(pvlib.pvsystem.singlediode(*five)["p_mp"]))
    141
    """
    if (name := re.sub(r"[\s_-]", "", str(model).lower())) not in MODELS:
        raise unknown("module model", model, MODELS)
    check_device(cells, None)
    known = [each.name for each in fields(ReadOptions)]
    for option in reading.keys() - known:
        raise unknown("option", option, ["model", "cells", "datasheet", *known])
    if (data is None) == (datasheet is None):
        raise InputError("give either measurements (curves or a matrix) or a datasheet")
    if datasheet is not None:
        return _from_datasheet(name, cells, Datasheet.load(datasheet))
    if name == "pvsyst" and cells is None:
        raise InputError(
            "PVsyst's ideality factor cannot be determined without the number of cells in "
            "series: give --cells"
        )
    sources = Sources()
    sources.read(data, ReadOptions(**reading))
    with interpreted() if len(sources.curves) <= _INTERPRETED_CURVES else nullcontext():
        outcome = fit_measurements(name, cells and int(cells), sources.measurements())
    doubts = [note for note in sources.notes if isinstance(note, Note) and note.code]
    return _result(
        name,
        cells,
        outcome.parameters,
        doubts + outcome.warnings,
        ModuleData(outcome.measurements, outcome.left_out),
        left_out=outcome.validation,
        notes=[str(note) for note in sources.notes if note not in doubts],
    )


def _from_datasheet(model: str, cells: int | None, sheet: Datasheet) -> ModuleFit:
    if cells not in (None, sheet.cells_in_series):
        raise InputError(f"the datasheet has {sheet.cells_in_series} cells in series, not {cells}")
    with errors_in(sheet.name or "the datasheet"):
        parameters, warnings = fit_datasheet_model(model, sheet)
    points = sheet.i_sc, sheet.v_oc, sheet.v_mp, sheet.v_mp * sheet.i_mp
    stc = Measurement("datasheet", STC_IRRADIANCE, STC_TEMPERATURE, *points)
    note = (
        f"from the datasheet{f' of {sheet.name}' if sheet.name else ''}, which says nothing of dim "
        "light: there the model has its usual behaviour"
    )
    evidence = ModuleData([stc], gamma_pmp=sheet.gamma_pmp)
    return _result(model, sheet.cells_in_series, parameters, warnings, evidence, notes=[note])


def _unusual_coefficients(stc: dict[str, float]) -> Iterator[Note]:
    for name, whole in (("alpha_sc", "i_sc"), ("beta_voc", "v_oc")):
        low, high = USUAL_COEFFICIENTS[name]
        if not low <= (percent := 100 * stc[name] / stc[whole]) <= high:
            text = (
                f"{name} is {percent:+.2g} %/K, where modules have {low:+g} to {high:+g}: check "
                "the measured irradiances and temperatures"
            )
            yield Note(text, code="unusual-coefficient")


def _result(
    model: str,
    cells: int | None,
    parameters: dict[str, Any],
    warnings: list[Note],
    evidence: ModuleData,
    **others: Any,
) -> ModuleFit:
    plain = {
        key: value if key == "cells_in_series" else float(value)
        for key, value in parameters.items()
    }
    if cells:
        ideality = plain.get("gamma_ref") or plain["a_ref"] / thermal_voltage(
            cells, STC_TEMPERATURE
        )
        if not IDEALITY_RANGE[0] < ideality < IDEALITY_RANGE[1]:
            text = (
                f"the ideality factor is {ideality:.3g}, outside the usual range of 1 to 2; check "
                "the number of cells and the values, and do not trust the model in dim light"
            )
            warnings = [*warnings, Note(text, code="unusual-ideality")]
    stc, used = standard_values(model, plain), evidence.measurements
    if evidence.left_out is not None:  # A datasheet has its own warnings.
        warnings = [*warnings, *_unusual_coefficients(stc)]
    conditions = {
        name: [extreme(getattr(each, name) for each in used) for extreme in (min, max)]
        for name in ("irradiance", "temperature")
    }
    return ModuleFit(
        model=model,
        parameters=plain,
        stc=stc,
        conditions={"measurements": len(used), **conditions},
        evidence=evidence,
        **warning_fields(warnings),
        **others,
    )
