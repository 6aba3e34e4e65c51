"""The certificate file: a problem, a claim, and the boxes and directions that prove it."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pvcore.errors import InputError
from pvcore.problems.problem import Problem
from pvcore.proof.known import labelled

if TYPE_CHECKING:
    from pvcore.proof.prover import Proof

FORMAT = 1
MAX_BYTES = 500_000_000


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Cut(_Record):
    """Splits a box in two. Axis 0 is Rs, and axis k the ideality of diode k."""

    axis: int
    at: float


class Leaf(_Record):
    """The witness of one box."""

    direction: list[float]  # λ, one weight for each point.
    reference: int  # The point that scales the exponentials; one past the last is the origin.
    nodes: list[list[float]]  # For each diode, idealities that divide its range into cells.


class Certificate(_Record):
    """``tree`` lists a cut, then all of its lower half, then all of its upper half."""

    format: Annotated[int, Field(ge=1, le=FORMAT)]
    problem: dict[str, Any]
    lower_bound: Annotated[float, Field(ge=0)]
    best: Annotated[float, Field(ge=0)]
    x: list[float]
    tree: list[Cut | Leaf]


def certify(proof: "Proof") -> Certificate:
    """The certificate of a proof, whose tree ends at the first boxes that reach its bound."""
    tree: list[Cut | Leaf] = []
    pending = [proof._root]
    while pending:
        node = pending.pop()
        if node.bound < proof.lower_bound:
            tree.append(Cut(axis=node.axis, at=node.at))
            pending += reversed(node.halves)
        else:
            nodes = [grid[1:-1].tolist() for grid in node.box.grids]
            direction = node.direction.tolist()
            tree.append(Leaf(direction=direction, reference=node.reference, nodes=nodes))
    return Certificate(
        format=FORMAT,
        problem=labelled(proof.problem).to_dict(),
        lower_bound=proof.lower_bound,
        best=proof.best,
        x=proof.x.tolist(),
        tree=tree,
    )


def read_certificate(path: Path) -> tuple[Certificate, Problem]:
    """A well-formed certificate and its problem. Whether it proves anything is not yet known."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: a certificate has at most {MAX_BYTES // 10**6} MB")
    try:
        data = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a certificate, since it is not JSON: {error}") from None
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f"{path}: not a certificate. pvbench bound --certificate FILE writes one")
    if isinstance(data["format"], int) and data["format"] > FORMAT:
        raise InputError(
            f"{path}: certificate format {data['format']!r} needs a newer pvbench; "
            f"this one reads format {FORMAT}"
        )
    try:
        certificate = Certificate.model_validate(data)
        return certificate, Problem(**certificate.problem)
    except ValidationError as error:
        first = error.errors()[-1]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: problem: {error}") from None
