"""Fits a model to the points of one curve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from pvcore.errors import unknown
from pvcore.fitting.diodes import fit_diodes
from pvcore.fitting.figures import efficiency
from pvcore.fitting.measured import Sweep, measure, measure_curve
from pvcore.fitting.options import FitOptions
from pvcore.fitting.pooling import PooledCurve
from pvcore.fitting.result import Fit, warning_fields
from pvcore.io.curves import Curve

if TYPE_CHECKING:
    from pvcore.models.model import Model

_CURRENT_UNITS = ("A", "A/cm2")


def fit(
    voltage: ArrayLike,
    current: ArrayLike,
    *,
    model: "str | Model" = "sdm",
    cells: int | None = None,
    temperature: float | None = None,
    objective: str = "current",
    current_unit: str = "A",
    area: float | None = None,
    irradiance: float | None = None,
    voltage_window: Sequence[float] | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, Sequence[float]] | None = None,
) -> Fit:
    """Fit a model to an I-V curve. It needs no starting guess and no bounds.

    Parameters
    ----------
    voltage, current : array_like
        The points [V, ``current_unit``], in any order and of either sign. Points with NaN are
        left out. A warning reports both a reversed sign and points left out.
    model : str or Model
        ``"sdm"``, ``"ddm"`` or ``"tdm"`` for one, two or three diodes. Your own model is a
        function decorated with `model`, or ``"file.py:function"``.
    cells : int, optional
        The number of cells in series.
    temperature : float, optional
        The cells' temperature [°C]. With ``cells`` it gives the ideality factor, and neither
        changes the fit of a diode model. Your own model assumes one cell at 25 °C without them.
    objective : str
        ``"current"`` minimizes the error of the model's current; ``"lambertw"`` and ``"newton"``
        are other names for it. ``"residual"`` minimizes the mismatch of the model's equation at
        the measured points.
    current_unit : str
        ``"A"``, or ``"A/cm2"`` for a current density.
    area, irradiance : float, optional
        The device's area [cm²] and the irradiance [W/m²], which give the efficiency. A current
        density needs no area.
    voltage_window : (float, float), optional
        Only the points from the first voltage to the second [V] are fitted. None leaves an end
        open. Isc, Voc and Pmp still come from all points.
    fixed : dict, optional
        Values to hold parameters at, such as ``{"ideality": 1, "ideality_2": 2}``.
    bounds : dict, optional
        Ranges to keep parameters in, such as ``{"resistance_series": (0, 0.5)}``.

    Returns
    -------
    Fit
        Points that cannot be fitted give ``status="failed"`` and a ``message``.

    Raises
    ------
    InputError
        If an option is invalid, or the points are not two equally long lists of numbers.

    Examples
    --------
    >>> import pvbench
    >>> cell = pvbench.problem("rtc-sdm")
    >>> fit = pvbench.fit(cell.voltage, cell.current, cells=1, temperature=33)
    >>> print(f"{fit.rmse:.4e} A, n = {fit.ideality:.3f}")
    7.7301e-04 A, n = 1.477
    """
    if current_unit not in _CURRENT_UNITS:
        raise unknown("current unit", current_unit, _CURRENT_UNITS)
    options = FitOptions(
        model=model,
        cells=cells,
        temperature=temperature,
        objective=objective,
        area=area,
        irradiance=irradiance,
        voltage_window=voltage_window,
        fixed=fixed,
        bounds=bounds,
    )
    sweep = measure(voltage, current)
    curve = Curve(name="", voltage=sweep.voltage, current=sweep.current, current_unit=current_unit)
    return _fit_sweep(sweep, curve, options)


def fit_curve(curve: Curve, **options: Any) -> Fit:
    """Fit a model to a curve from `read_curves` or `pool_curves`, as ``pvbench fit`` does.

    The fit keeps the curve's name, signs, unit and notes, and uses the temperature, irradiance
    and area that its file gives.

    Parameters
    ----------
    curve : Curve
    **options
        The keyword arguments of `fit`, except ``current_unit``. They override the file's values.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import pvbench
    >>> cell = pvbench.problem("rtc-sdm")
    >>> curve = pvbench.Curve(name="a", voltage=cell.voltage, current=cell.current, temperature=33)
    >>> round(pvbench.fit_curve(curve, cells=1).ideality, 3)
    1.477
    """
    checked = FitOptions(**options)
    for name in ("temperature", "irradiance", "area"):
        if getattr(checked, name) is None:
            setattr(checked, name, getattr(curve, name))
        else:
            notes = (note for note in curve.notes if getattr(note, "option", None) != name)
            curve = replace(curve, notes=tuple(notes))
    sweep = measure_curve(curve)
    sweep.warnings[:0] = curve.warnings  # type: ignore[assignment]
    if isinstance(curve, PooledCurve) and curve.sweeps.any():
        sweep.sweeps = curve.sweeps
    return _fit_sweep(sweep, curve, checked)


def _fit_sweep(sweep: Sweep, curve: Curve, options: FitOptions) -> Fit:
    if options.voltage_window is not None:
        points, sweep = len(sweep.voltage), sweep.between(*options.voltage_window)
        note = f"{len(sweep.voltage):,} of {points:,} points lie in the voltage window"
        curve = replace(
            curve, voltage=sweep.voltage, current=sweep.current, notes=(*curve.notes, note)
        )
    if isinstance(options.model, str):
        found = fit_diodes(sweep, options, curve.current_unit)
    else:
        from pvcore.fitting.user_model import fit_user_model

        found = fit_user_model(sweep, options, curve.current_unit)
    if isinstance(found, str):
        found = {"status": "failed", "message": found}

    figures = sweep.figures
    share = efficiency(figures, curve.current_unit != "A", options.area, options.irradiance)
    return Fit(
        curve=curve.name or None,
        points=len(sweep.voltage),
        current_unit=curve.current_unit,
        i_sc=figures.i_sc,
        v_oc=figures.v_oc,
        i_mp=figures.i_mp,
        v_mp=figures.v_mp,
        p_mp=figures.p_mp,
        fill_factor=figures.fill_factor,
        efficiency=share,
        model=str(options.model),
        objective=options.objective,
        temperature=options.temperature,
        irradiance=options.irradiance,
        area=options.area,
        time=curve.time,
        notes=[str(note) for note in curve.notes],
        measured=curve,
        **warning_fields(sweep.warnings + figures.warnings),
        **found,
    )
