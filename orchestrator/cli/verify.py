"""``pvbench verify``: check a certificate without the prover."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from orchestrator.cli.options import Json
from orchestrator.cli.problem_options import print_bounds, units
from orchestrator.terminal import print_json


def command(
    certificate: Annotated[
        Path, Argument(metavar="CERTIFICATE", help="From pvbench bound --certificate FILE.")
    ],
    as_json: Json = False,
) -> None:
    """Check a saved proof in interval arithmetic. Exit status 1 if it does not hold."""
    from pvcore.audit.printed import rounded_down
    from pvcore.proof.certificate import read_certificate
    from pvcore.proof.checker import RejectedError, verify
    from pvcore.proof.naming import built_in_name, mark_if_modified

    claim, problem = read_certificate(certificate)
    try:
        if mark_if_modified(problem) is not problem:
            raise RejectedError(f"its data or bounds are not those of {problem.name}")
        boxes = verify(claim, problem)
    except RejectedError as reason:
        if as_json:
            print_json({"verified": False, "problem": problem.name, "reason": str(reason)})
        raise RejectedError(f"{certificate}: rejected: {reason}") from None
    built_in = built_in_name(problem)
    if as_json:
        proven = {"lower_bound": claim.lower_bound, "best": claim.best, "boxes": boxes}
        print_json(
            {
                "verified": True,
                "problem": problem.name,
                "objective": problem.objective,
                "built_in": built_in,
            }
            | proven
        )
        return
    print_bounds(problem, "best point", claim.x)
    subject = f"the built-in problem {built_in}" if built_in else "the curve in the certificate"
    print(f"Verified in {boxes:,} boxes, for {subject}:")
    bound, unit = rounded_down(claim.lower_bound), units(problem)["rmse"]
    print(f"no point in these bounds has a {problem.objective} RMSE below {bound} {unit},")
    print(f"and the best point has {claim.best:.9e} {unit}.")
