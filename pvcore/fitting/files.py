"""The curves in a user's file as problems, for studies, proofs and audits."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

from pvcore.errors import InputError, unknown
from pvcore.fitting.bounded import curve_problem
from pvcore.io.curves import Curve, ReadOptions, read_curves
from pvcore.problems.problem import Problem

_CURVES_NAMED = 12


def file_problem(
    path: str | PathLike[str],
    reading: ReadOptions | None = None,
    *,
    curve: str | None = None,
    name: str | None = None,
    option: str = "--curve",
    **options: Any,
) -> Problem:
    """The problem on one curve of a file. The reader's warnings go to the ``pvbench`` logger.

    ``curve`` is the curve's name or its position from 1, and ``option`` is what an error tells
    the user to choose it with. ``options`` are those of ``curve_problem``; one that is None keeps
    its default, which for the temperature is the file's.
    """
    curves = read_curves(path, **asdict(reading or ReadOptions()))
    chosen = _chosen_curve(curves, curve, path, option)
    _warn(name or path, [chosen])
    name = name or (str(path) if curve is None else f"{path}, {chosen.name}")
    return _problem(name, Path(path), chosen, len(curves) > 1, options)


def file_problems(
    path: str | PathLike[str], reading: ReadOptions | None = None, **options: Any
) -> list[Problem]:
    """A problem on each curve of a file, named ``stem`` or ``stem-curve``.

    A curve that makes no problem, such as one taken at night, is left out with a warning.
    """
    path, curves = Path(path), read_curves(path, **asdict(reading or ReadOptions()))
    _warn(path, curves)
    problems, errors = [], []
    for curve in curves:
        name = f"{path.stem}-{curve.name}" if len(curves) > 1 else path.stem
        try:
            problems.append(_problem(name, path, curve, len(curves) > 1, options))
        except InputError as error:
            errors.append(error)
    if not problems:
        raise errors[0]
    if errors:
        _log(path, f"left out {len(errors):,} of {len(curves):,} curves, such as {errors[0]}")
    return problems


def _problem(
    name: str, path: Path, curve: Curve, one_of_many: bool, options: dict[str, Any]
) -> Problem:
    given = {key: value for key, value in options.items() if value is not None}
    given.setdefault("temperature", curve.temperature)
    problem = curve_problem(name, curve.voltage, curve.current, **given)
    origin = path.name + (f", curve {curve.name}" if one_of_many else "")
    return replace(
        problem,
        source="; ".join([origin, *curve.notes, *_unit_note(curve)]),
        irradiance=curve.irradiance if (curve.irradiance or 0) > 0 else None,
        tags={} if curve.current_unit == "A" else {"current_unit": curve.current_unit},
    )


def _unit_note(curve: Curve) -> list[str]:
    unit = curve.current_unit
    return [] if unit == "A" else [f"currents and RMSEs are in {unit}, not A"]


def _chosen_curve(curves: Sequence[Curve], wanted: str | None, file: object, option: str) -> Curve:
    names = [curve.name for curve in curves]
    if wanted is None:
        if len(curves) == 1:
            return curves[0]
        shown = "; ".join(f"{i}: {name}" for i, name in enumerate(names[:_CURVES_NAMED], 1))
        more = "; ..." if len(names) > _CURVES_NAMED else ""
        raise InputError(
            f"{file} holds {len(names)} curves. Choose one with {option} ({shown}{more})"
        )
    positions = [str(index + 1) for index in range(len(names))]
    folded = [name.lower() for name in names]
    for choices, name in ((names, wanted), (folded + positions, wanted.lower())):
        if name in choices:
            return curves[choices.index(name) % len(curves)]
    raise unknown(f"curve of {file}", wanted, names)


def _warn(place: object, curves: Iterable[Curve]) -> None:
    texts = (text for curve in curves for text in (*curve.warnings, *_unit_note(curve)))
    for text in list(dict.fromkeys(texts))[:_CURVES_NAMED]:
        _log(place, text)


def _log(place: object, text: str) -> None:
    logging.getLogger("pvbench").warning("warning: %s: %s", place, text)
