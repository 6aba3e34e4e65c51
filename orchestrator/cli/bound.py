"""``pvbench bound``: prove how low a problem's RMSE can go."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from orchestrator.cli import problem_options
from orchestrator.cli.fit_reading import with_reading_options
from orchestrator.cli.options import Json
from orchestrator.terminal import print_json, say
from pvcore.errors import InputError

if TYPE_CHECKING:
    from pvcore.io.curves import ReadOptions
    from pvcore.proof import Proof

_SHORTFALLS = {
    "time limit": "The time limit came before a gap of {:g}. The bound holds; a longer "
    "--time-limit or narrower --bounds would raise it.",
    "rounding": "Double precision cannot resolve a gap of {:g} with this RMSE and these bounds. "
    "The bound holds.",
    "method": "The method for the current objective cannot reach a gap of {:g} with several diodes "
    "or this much noise. The bound holds.",
}


@with_reading_options
def command(
    problem: Annotated[str, problem_options.PROBLEM],
    gap: Annotated[float, Option(help="Stop this near the best RMSE, relative.")] = 1e-6,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="Then stop with the bound proven so far.")
    ] = 30,
    certificate: Annotated[
        Path | None, Option(metavar="FILE", help="Save the proof, for pvbench verify.")
    ] = None,
    model: problem_options.Model = None,
    cells: problem_options.Cells = None,
    temperature: problem_options.Temperature = None,
    curve: problem_options.CurveName = None,
    bounds: problem_options.Bounds = None,
    objective: problem_options.Objective = "residual",
    as_json: Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Prove a lower bound on the RMSE inside a problem's bounds."""
    from pvcore.proof import lower_bound

    options = problem_options.ProblemOptions(model, cells, temperature, curve, bounds, reading)
    chosen = options.problem(problem, objective)
    if certificate:
        _check_destination(certificate, Path(problem))
    proof = lower_bound(chosen, gap=gap, time_limit=time_limit)
    (_print_json if as_json else _print_text)(proof)
    if proof.stopped_by in _SHORTFALLS:
        say(_SHORTFALLS[proof.stopped_by].format(gap))
    if certificate:
        proof.save(certificate)
        say(f"Saved the certificate to {certificate}; pvbench verify checks it.")


def _check_destination(certificate: Path, curve_file: Path) -> None:
    if certificate.is_dir() or not certificate.parent.is_dir():
        raise InputError(f"{certificate}: the certificate must be a file in a folder that exists")
    if certificate.exists() and curve_file.exists() and certificate.samefile(curve_file):
        raise InputError(f"{certificate}: the certificate would overwrite the curve")


def _print_json(proof: "Proof") -> None:
    problem = proof.problem
    ranges = zip(problem.lower, problem.upper, strict=True)
    print_json(
        {
            "problem": problem.name,
            "objective": problem.objective,
            "lower_bound": proof.lower_bound,
            "best": proof.best,
            "gap": proof.gap,
            "x": proof.x,
            "bounds": dict(zip(problem.parameter_names, ranges, strict=True)),
            "units": problem_options.units(problem),
            "resistances_of": problem_options.resistances_of(problem),
            "stopped_by": proof.stopped_by,
            "boxes": proof.boxes,
            "seconds": proof.seconds,
        }
    )


def _print_text(proof: "Proof") -> None:
    from pvcore.audit.printed import rounded_down

    problem_options.print_bounds(proof.problem, "best point", proof.x)
    unit = problem_options.units(proof.problem)["rmse"]
    scope = f"proven: {proof.problem.objective} RMSE, these bounds"
    print(f"lower bound  {rounded_down(proof.lower_bound)} {unit}  ({scope})")
    print(f"best         {proof.best:.9e} {unit}")
    print(f"gap          {proof.gap:.1e}, after {proof.boxes:,} boxes and {proof.seconds:.2f} s")
