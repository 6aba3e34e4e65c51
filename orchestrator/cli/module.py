"""``pvbench module``: one model of a module for all irradiances and temperatures."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from orchestrator.cli.fit_reading import with_reading_options
from orchestrator.cli.options import Json
from orchestrator.terminal import print_json, print_table, say
from pvcore.errors import InputError
from pvcore.text import plural

if TYPE_CHECKING:
    from pvcore.fitting.module.result import ModuleFit
    from pvcore.io.curves import ReadOptions

_MOST_NOTES = 12
_ERRORS = {
    "i_sc": "Isc, RMS",
    "v_oc": "Voc, RMS",
    "v_mp": "Vmp, RMS",
    "p_mp": "Pmp, RMS",
    "p_mp_largest": "Pmp, largest",
}


@with_reading_options
def command(
    files: Annotated[
        list[Path] | None,
        Argument(
            metavar="FILE...",
            help="Curves or an IEC 61853-1 matrix, with irradiance and temperature; or folders.",
        ),
    ] = None,
    model: Annotated[
        str, Option(metavar="desoto|pvsyst", help="PVsyst's model is the better in dim light.")
    ] = "desoto",
    cells: Annotated[
        int | None, Option(metavar="N", help="Cells in series, which pvsyst needs.")
    ] = None,
    datasheet: Annotated[
        str | None, Option(metavar="FILE", help="A YAML or PAN datasheet, or a CEC module's name.")
    ] = None,
    as_json: Json = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the model as .png, .svg or .pdf.")
    ] = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Fit a module model that pvlib can simulate at any irradiance and temperature.

    It takes many curves, a matrix or a datasheet, and needs no starting guess. The options from
    --voltage-column on override how files are read.
    """
    from orchestrator.cli.fit_inputs import find_files
    from orchestrator.cli.fit_output import printable
    from pvcore.fitting.export import check_destination
    from pvcore.fitting.module.fit import fit_module
    from pvcore.fitting.plot import FORMATS

    if not files and not datasheet:
        raise InputError(
            "give files of curves, a matrix, or --datasheet. "
            'Try: pvbench module --datasheet "Kyocera Solar KC200GT"'
        )
    paths = find_files(files or [])
    if plot:
        check_destination(plot, FORMATS, paths)
    module = fit_module(
        paths or None, model=model, cells=cells, datasheet=datasheet or None, **asdict(reading)
    )
    for note in module.notes[:_MOST_NOTES]:
        say(printable(note))
    if more := module.notes[_MOST_NOTES:]:
        say(f"... and {plural(len(more), 'more note')} on the reading, which --json gives.")
    if as_json:
        print_json(module.to_dict())
    else:
        _print_tables(module)
    for code, warning in zip(module.codes, module.warnings, strict=True):
        say(printable(f"warning: {warning} [{code}]"))
    if plot:
        module.plot(plot)
        say(f"Wrote {plot}.")


def _print_tables(module: "ModuleFit") -> None:
    from pvcore.fitting.module.parameters import UNITS

    for title, values in (
        (f"Parameters for pvlib.pvsystem.calcparams_{module.model}", module.parameters),
        ("The model at 25 °C and 1000 W/m²", module.stc),
    ):
        rows = [(name, f"{value:.6g}", UNITS.get(name, "")) for name, value in values.items()]
        print_table(title, ("", "value", "unit"), rows, left=(0, 2))
    if not (errors := module.left_out):
        return
    rows = [(name, f"{100 * errors[key]:.2f}", "%") for key, name in _ERRORS.items() if errors[key]]
    if errors["rmse"]:
        rows.append(("current, RMSE", f"{errors['rmse']:.3g}", "A"))
    count, irradiance, temperature = module.conditions.values()
    print_table(
        f"Fitted to {plural(count, 'measurement')} at {irradiance[0]:.0f} to {irradiance[1]:.0f} "
        f"W/m² and {temperature[0]:.0f} to {temperature[1]:.0f} °C.\nErrors on conditions left out "
        f"of the fit ({plural(errors['measurements'], 'measurement')} in "
        f"{plural(errors['folds'], 'turn')})",
        ("", "error", "unit"),
        rows,
        left=(0, 2),
    )
