"""Fits as tables on standard output, and what was understood of the files on standard error."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from orchestrator.terminal import print_table, say
from pvcore.fitting.result import DIODE_FIELDS, SYMBOLS, Fit
from pvcore.io.notes import short_list
from pvcore.text import plural

# Each field's short name, and its unit with {I} for the current's and {R} for the resistance's.
_FIELDS = {
    "irradiance": ("G", "W/m²"),
    "temperature": ("T", "°C"),
    "i_sc": ("Isc", "{I}"),
    "v_oc": ("Voc", "V"),
    "i_mp": ("Imp", "{I}"),
    "v_mp": ("Vmp", "V"),
    "p_mp": ("Pmp", "{P}"),
    "fill_factor": ("FF", "%"),
    "efficiency": ("η", "%"),
    "hysteresis_index": ("hysteresis", "%"),
    "photocurrent": ("Iph", "{I}"),
    "resistance_series": ("Rs", "{R}"),
    "resistance_shunt": ("Rsh", "{R}"),
    **{
        name: (SYMBOLS[name], unit)
        for diode in DIODE_FIELDS.values()
        for name, unit in zip(diode, ("{I}", "V", ""), strict=True)
    },
    "rmse": ("RMSE", "{I}"),
    "relative_rmse": ("rel. RMSE", "%"),
}
_UNITS = {"A": {"I": "A", "P": "W", "R": "Ω"}, "A/cm2": {"I": "A/cm²", "P": "W/cm²", "R": "Ω·cm²"}}
_PARTICULARS = re.compile(r"'[^']*'|-?\d[\d.,]*(?:e[-+]?\d+)?")
_MOST_FILES_EXPLAINED = 20
_MOST_ALIKE = 3  # More remarks of one kind than this are summed up in a line.
_MOST_ERRORS = 20


def printable(text: str) -> str:
    """Users' text, without characters that would steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def print_fits(fits: Sequence[Fit], *, most: int | None) -> None:
    """One table for each unit of current, or all the details of a lone fit."""
    read = [fit for fit in fits if fit.current_unit]
    if len(read) == 1:
        _print_details(read[0])
        return
    for unit in _UNITS:
        if alike := [fit for fit in read[:most] if fit.current_unit == unit]:
            _print_rows(alike)
    if most and len(read) > most:
        say(f"These are the first {most} of {len(read):,} curves; the output file has them all.")


def _print_details(fit: Fit) -> None:
    rows = [
        (name, _value(fit, name, 6), _number(fit.standard_errors.get(name), 2), _unit(fit, name))
        for name in _known([fit])
    ]
    title = f"{fit.file}: {plural(fit.points or 0, 'point')}, {_method(fit)}"
    print_table(printable(title), ("", "value", "standard error", "unit"), rows, left=(0, 3))


def _print_rows(fits: list[Fit]) -> None:
    names = [name for name in _known(fits) if name not in ("i_mp", "v_mp")]
    files = len({fit.file for fit in fits}) > 1
    times = any(fit.time and fit.time not in (fit.curve or "") for fit in fits)
    header = ["file"] * files + ["curve"] + ["time"] * times + ["status", "points"]
    header += [f"{_FIELDS.get(name, (name,))[0]}\n{_unit(fits[0], name)}" for name in names]
    rows = (
        [printable(fit.file or "")] * files
        + [printable(fit.curve or "")]
        + [printable(fit.time or "")] * times
        + [fit.status, str(fit.points)]
        + [_value(fit, name, 4) for name in names]
        for fit in fits
    )
    title = ("" if files else f"{fits[0].file}: ") + "; ".join(dict.fromkeys(map(_method, fits)))
    print_table(printable(title), header, rows, left=range(2 + files + times))


def _method(fit: Fit) -> str:
    return f"{fit.model} model, RMSE of the {fit.objective}"


def _known(fits: list[Fit]) -> list[str]:
    """The fields that some fit has, with the parameters of a user's model before the RMSE."""
    own = dict.fromkeys(name for fit in fits for name in fit.parameters)
    names = [*list(_FIELDS)[:-2], *own, *list(_FIELDS)[-2:]]
    return [name for name in dict.fromkeys(names) if any(_value(fit, name, 1) for fit in fits)]


def _value(fit: Fit, name: str, digits: int) -> str:
    if name in fit.parameters or name not in _FIELDS:
        return _number(fit.parameters.get(name), digits)
    value = getattr(fit, name)
    if name == "resistance_shunt" and fit.nNsVth and value is None:
        return "inf"
    return _number(value and 100 * value, 4) if _FIELDS[name][1] == "%" else _number(value, digits)


def _number(value: float | None, digits: int) -> str:
    return "" if value is None else f"{value:.{digits}g}"


def _unit(fit: Fit, name: str) -> str:
    if name in fit.parameters or name not in _FIELDS:
        return ""
    return _FIELDS[name][1].format(**_UNITS[fit.current_unit or "A"])


def say_notes(fits: Sequence[Fit]) -> None:
    """Say how each file was read, or how all were if they are many."""
    by_file: dict[str, list[Fit]] = {}
    for fit in fits:
        if fit.notes:
            by_file.setdefault(fit.file or "", []).append(fit)
    if len(by_file) > _MOST_FILES_EXPLAINED:
        by_file = {f"{len(by_file):,} files": [fit for fit in fits if fit.notes]}
    for file, own in by_file.items():
        say(printable(f"{file}: {plural(len(own), 'curve')}"))
        doubts = {warning for fit in own for warning in fit.warnings}
        for alike in _kinds(note for fit in own for note in fit.notes):
            note, others = alike[0], len(set(alike)) - 1
            more = f", and {others:,} more like it" if others else ""
            share = f" [{len(alike):,} of {len(own):,} curves]" if len(alike) < len(own) else ""
            say(printable(f"  {'warning: ' * (note in doubts)}{note}{more}{share}"))


def say_problems(fits: Sequence[Fit]) -> None:
    curves = Counter(fit.file for fit in fits)

    def place(fit: Fit) -> str:
        return f"{fit.file}, curve {fit.curve}" if curves[fit.file] > 1 else str(fit.file)

    by_code: dict[str, list[tuple[str, str]]] = {}
    for fit in fits:
        for code, text in zip(fit.codes, fit.warnings, strict=True):
            if text not in fit.notes:
                by_code.setdefault(code, []).append((f"{text} [{code}]", place(fit)))
    for alike in by_code.values():
        if len(alike) > _MOST_ALIKE:
            text, where = alike[0]
            alike = [(text, f"{where} (and {plural(len(alike) - 1, 'other')} likewise)")]
        for text, where in alike:
            say(printable(f"warning: {where}: {text}"))

    failed = [fit for fit in fits if fit.status == "failed"]
    for fit in failed[:_MOST_ERRORS]:
        say(printable(f"error: {place(fit)}: {fit.message}"))
    if rest := failed[_MOST_ERRORS:]:
        places = short_list([place(fit) for fit in rest], 2)
        say(printable(f"error: {places} failed too; --json or --output gives every cause"))
    if len(fits) > 1:
        say(f"{len(fits) - len(failed):,} fitted, {len(failed):,} failed.")


def _kinds(notes: Iterable[str]) -> list[list[str]]:
    """Group notes that differ only in numbers and quoted names."""
    kinds: dict[str, list[str]] = {}
    for note in notes:
        kinds.setdefault(_PARTICULARS.sub("", note), []).append(note)
    return list(kinds.values())
