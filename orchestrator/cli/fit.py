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
        str | None, _option("sdm|ddm|tdm", "One diode (default), two or three.")
    ] = None,
    cells: Annotated[int | None, _option("N", "Cells in series, for the ideality.")] = None,
    temperature: Annotated[float | None, _option("°C", "Of the cells, for the ideality.")] = None,
    objective: Annotated[str, _option("current|residual", "The error to minimize.")] = "current",
    curve: Annotated[str | None, _option("NAME", "Only these curves; * is any text.")] = None,
    pool: Annotated[bool, Option("--pool", help="One fit to all sweeps together.")] = False,
    datasheet: Annotated[
        list[Path] | None, _option("FILE", "Datasheet values in YAML, or a CEC module's name.")
    ] = None,
    as_json: Json = False,
    output: Annotated[Path | None, _option("FILE", "Write the fits as .csv or .parquet.")] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the fits as .png, .svg or .pdf.")] = None,
    workers: Annotated[
        int | None,
        _option("N", "Ray workers; 0 for none. By default all CPUs, if that is quicker."),
    ] = None,
    address: Address = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Fit a diode model to measured I-V curves, with no starting guess.

    It finds the columns, units and signs itself, and says what it understood. The options from
    --voltage-column on override that.
    """
    from orchestrator.cli import fit_inputs
    from orchestrator.executors.options import check_options as check_pool
    from pvcore.fitting import export
    from pvcore.fitting import plot as plotting
    from pvcore.fitting.batch import FitJob
    from pvcore.fitting.curves import check_options

    if not files and not datasheet:
        raise InputError(
            "give a file or a folder of curves, or --datasheet. Try: pvbench fit rtc-sdm"
        )
    checked_model, objective = check_options(model or "sdm", objective, cells, temperature)
    if not files and (checked_model != "sdm" or cells or temperature not in (None, 25) or pool):
        raise InputError(
            "a datasheet gives the single-diode model of its own cells at 25 °C; "
            "--model, --cells, --temperature and --pool apply to measured curves"
        )
    check_pool(workers, address, None)
    job = FitJob(
        reading=reading,
        pattern=curve,
        model=model and checked_model,
        objective=objective,
        cells=cells,
        temperature=temperature,
        keep_curves=plot is not None,
    )
    paths, datasheets = fit_inputs.find_files(files or []), datasheet or []
    for destination, formats in ((output, export.FORMATS), (plot, plotting.FORMATS)):
        if destination:
            export.check_destination(destination, formats, paths + datasheets)

    from_datasheets = [fit_inputs.fit_datasheet_file(path) for path in datasheets]
    fits = _fit(job, paths, pool=pool, workers=workers, address=address) + from_datasheets
    _deliver(fits, as_json=as_json, output=output, plot=plot)
    if any(fit.status == "failed" for fit in fits):
        raise Exit(2 if _nothing_read(fits) else 1)


def _fit(job: "FitJob", paths: list[Path], *, pool: bool, **where: Any) -> list["Fit"]:
    from orchestrator import batch_fit
    from pvcore.fitting import pool_curves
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
    return all(fit.points is None and fit.curve is None for fit in fits)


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
    if plot and (drawn := [fit for fit in fits if fit.points is not None]):
        plotting.plot_fits(drawn, plot)
        if len(drawn) > plotting.MOST_CURVES:
            say(f"The plot shows {plotting.MOST_CURVES} of {len(drawn):,} curves; see --curve.")
        say(f"Wrote {plot}.")
