"""``pvbench fit``: fit measured curves, or datasheet values."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from orchestrator.cli.fit_reading import with_reading_options
from orchestrator.cli.options import Address, Json
from orchestrator.terminal import print_json, say
from pvcore.errors import InputError

if TYPE_CHECKING:
    from pvcore.fitting.batch import FitJob
    from pvcore.fitting.result import Fit
    from pvcore.io.curves import ReadOptions

_ROWS_BESIDE_OUTPUT = 30


def _option(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text)


@with_reading_options
def command(
    files: Annotated[
        list[Path] | None,
        Argument(metavar="FILE...", help="Files, folders, or a built-in curve such as rtc-sdm."),
    ] = None,
    model: Annotated[
        str | None,
        _option("MODEL", "sdm (default), ddm or tdm for 1 to 3 diodes; or FILE.py:FUNCTION."),
    ] = None,
    cells: Annotated[int | None, _option("N", "Cells in series, for the ideality.")] = None,
    temperature: Annotated[float | None, _option("°C", "Of the cells, for the ideality.")] = None,
    area: Annotated[
        str | None, _option("CM²", "For the efficiency: in cm², or with a unit as in 1.6m2.")
    ] = None,
    irradiance: Annotated[float | None, _option("W/M²", "For the efficiency.")] = None,
    objective: Annotated[str, _option("current|residual", "The error to minimize.")] = "current",
    voltage_window: Annotated[
        str | None, _option("LOW:HIGH", "Fit only the points between these voltages.")
    ] = None,
    fix: Annotated[
        list[str] | None, _option("NAME=VALUE", "Hold a parameter, such as ideality=1.")
    ] = None,
    bounds: Annotated[
        list[str] | None, _option("NAME=LOW:HIGH", "Bound a parameter, such as ideality=1:2.")
    ] = None,
    curve: Annotated[str | None, _option("NAME", "Only these curves; * is any text.")] = None,
    pool: Annotated[bool, Option("--pool", help="One fit to all sweeps together.")] = False,
    datasheet: Annotated[
        list[Path] | None, _option("FILE", "A YAML or PAN datasheet, or a CEC module's name.")
    ] = None,
    as_json: Json = False,
    output: Annotated[Path | None, _option("FILE", "Write the fits as .csv or .parquet.")] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the fits as .png, .svg or .pdf.")] = None,
    workers: Annotated[
        int | None,
        _option("N", "Workers; 0 for none. By default all CPUs, if that is quicker."),
    ] = None,
    address: Address = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Fit a model to measured I-V curves, with no starting guess.

    It finds the columns, units and signs itself, and says what it understood. The options from
    --voltage-column on override that.
    """
    from orchestrator.cli import fit_inputs
    from orchestrator.executors.options import check_options as check_pool
    from pvcore.fitting import export
    from pvcore.fitting import plot as plotting
    from pvcore.fitting.batch import FitJob
    from pvcore.fitting.hysteresis import with_hysteresis

    if not files and not datasheet:
        raise InputError(
            "give a file or a folder of curves, or --datasheet. Try: pvbench fit rtc-sdm"
        )
    options = _checked_options(
        model=model,
        cells=cells,
        temperature=temperature,
        objective=objective,
        area=area and fit_inputs.area_in_cm2(area),
        irradiance=irradiance,
        voltage_window=voltage_window
        and fit_inputs.number_range(voltage_window, "--voltage-window"),
        fixed=fix and fit_inputs.assignments(fix, "--fix"),
        bounds=bounds and fit_inputs.assignments(bounds, "--bounds"),
    )
    standard = {"model": "sdm", "temperature": 25, "irradiance": 1000}
    others = {key for key, value in options.items() if standard.get(key) != value}
    if not files and (pool or others - {"objective", "area"}):
        raise InputError(
            "a datasheet gives the single-diode model of its own cells at 25 °C and 1000 W/m². "
            "These options apply to measured curves; for other conditions, use pvbench module"
        )
    check_pool(workers, address, None)
    job = FitJob(reading=reading, pattern=curve, options=options, keep_curves=plot is not None)
    paths, datasheets = fit_inputs.find_files(files or []), datasheet or []
    for destination, formats in ((output, export.FORMATS), (plot, plotting.FORMATS)):
        if destination:
            export.check_destination(destination, formats, paths + datasheets)

    from_datasheets = [
        fit_inputs.fit_datasheet_file(path, options.get("area")) for path in datasheets
    ]
    fits = with_hysteresis(_fit(job, paths, pool=pool, workers=workers, address=address))
    fits += from_datasheets
    _deliver(fits, as_json=as_json, output=output, plot=plot)
    if area and not irradiance and any(fit.p_mp and not fit.irradiance for fit in fits):
        say("The efficiency also needs the irradiance: give --irradiance 1000 for one sun.")
    if any(fit.status == "failed" for fit in fits):
        raise Exit(2 if _nothing_read(fits) else 1)


def _checked_options(**given: Any) -> dict[str, Any]:
    """The options that were given, refused here if they are wrong for every curve."""
    from pvcore.fitting.options import FitOptions

    given = {key: value for key, value in given.items() if value not in (None, [], "")}
    checked = FitOptions(**given)
    checked.ranges()
    return {key: getattr(checked, key) for key in given}


def _fit(job: "FitJob", paths: list[Path], *, pool: bool, **where: Any) -> list["Fit"]:
    from orchestrator import batch_fit
    from pvcore.fitting.pooling import pool_curves
    from pvcore.io.curves import Curve
    from pvcore.io.notes import short_list

    if not pool:
        return batch_fit.fit_files(job, paths, **where)
    sources = batch_fit.read_all(job, paths)
    if read := [source for source in sources if isinstance(source.content, Curve)]:
        files = short_list(list(dict.fromkeys(source.file for source in read)))
        try:
            curve = pool_curves([s.content for s in read if isinstance(s.content, Curve)])
        except InputError as error:
            raise InputError(f"{files}: {error}") from None
        unread = [source for source in sources if not isinstance(source.content, Curve)]
        sources = [replace(read[0], file=files, content=curve), *unread]
    return batch_fit.fit_sources(job, sources, "curves", **where)


def _nothing_read(fits: list["Fit"]) -> bool:
    return all(fit.points is None for fit in fits)


def _deliver(fits: list["Fit"], *, as_json: bool, output: Path | None, plot: Path | None) -> None:
    from orchestrator.cli import fit_output
    from pvcore.fitting import export
    from pvcore.fitting import plot as plotting

    # The file comes first, so that a closed pipe cannot lose it. It is left as it is if nothing
    # was read, as after a mistyped name.
    saved = output and not _nothing_read(fits)
    if output and saved:
        export.save_fits(fits, output)
    fit_output.say_notes(fits)
    if as_json:
        print_json([fit.to_dict() for fit in fits])
    else:
        fit_output.print_fits(fits, most=_ROWS_BESIDE_OUTPUT if output else None)
    fit_output.say_problems(fits)
    if saved:
        say(f"Wrote {output}.")
    if plot and (drawn := [fit for fit in fits if fit.points]):
        plotting.plot_fits(drawn, plot)
        if len(drawn) > plotting.MOST_CURVES:
            say(f"The plot shows {plotting.MOST_CURVES} of {len(drawn):,} curves; see --curve.")
        say(f"Wrote {plot}.")
