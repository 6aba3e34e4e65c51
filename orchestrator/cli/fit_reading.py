"""The options that override the file reader, for every command that reads curves."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

from typer import Option

_COLUMNS = "Headers, or numbers from 1."


def _text(metavar: str, text: str) -> tuple[Any, None]:
    return Annotated[str | None, Option(metavar=metavar, help=text)], None


def _flag(name: str, text: str) -> tuple[Any, bool]:
    return Annotated[bool, Option(name, help=text)], False


# The annotation and the default of each field of ``ReadOptions``.
_OPTIONS: dict[str, tuple[Any, Any]] = {
    "voltage_column": _text("COLUMNS", _COLUMNS),
    "current_column": _text("COLUMNS", _COLUMNS),
    "curve_column": _text("COLUMNS", "The columns that name the curves, or none."),
    "voltage_unit": _text("UNIT", "Such as V or mV."),
    "current_unit": _text("UNIT", "Such as A, mA or mA/cm2."),
    "voltage_sign": _text("positive|negative", "The sign of forward bias in the file."),
    "current_sign": _text("positive|negative", "The sign of generated current in the file."),
    "dark": (
        Annotated[bool | None, Option("--dark/--light", help="Take the curves as dark, or lit.")],
        None,
    ),
    "join_sweeps": _flag("--join-sweeps", "Start no new curve where the voltage turns."),
    "keep_clamped": _flag("--keep-clamped", "Keep points at the instrument's limit."),
    "layout": _text("columns|rows", "Whether a curve runs down columns or along a row."),
    "keep_night": _flag("--keep-night", "Keep the rows that were measured at night."),
    "encoding": _text("NAME", "Such as utf-16 or cp1251."),
    "separator": _text("CHARACTER", "What separates the columns; or tab or space."),
    "decimal": _text(".|,", "The decimal mark."),
    "skip_lines": (Annotated[int, Option(metavar="N", help="Ignore the first lines.")], 0),
    "sheet": _text("NAME", "One sheet of a workbook."),
}


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reader's options, which reach it as one ``ReadOptions``, ``reading``."""

    @wraps(command)
    def wrapper(**arguments: Any) -> None:
        from pvcore.io.curves import ReadOptions

        reading = ReadOptions(**{name: arguments.pop(name) for name in _OPTIONS})
        command(reading=reading, **arguments)

    parameters = [each for each in signature(command).parameters.values() if each.name != "reading"]
    parameters += [
        Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
        for name, (annotation, default) in _OPTIONS.items()
    ]
    wrapper.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper
