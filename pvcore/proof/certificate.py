"""The certificate file: a problem, a claim, and the boxes and directions that prove it."""

import json
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pvcore.errors import InputError
from pvcore.io.files import errors_in, read_limited
from pvcore.problems.problem import Problem

FORMAT = 2  # Format 1 has no expansion, and so no proofs for the current objective.
MAX_BYTES = 500_000_000


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Cut(_Entry):
    """Splits a box in two. Axis 0 is Rs, and axis k the ideality of diode k."""

    axis: int
    at: float


class Leaf(_Entry):
    """What the checker needs to bound one box."""

    direction: list[float]  # λ, one weight for each point.
    reference: int  # The point that scales the exponentials; one past the last is the origin.
    nodes: list[list[float]]  # For each diode, idealities that divide its range into cells.


class Certificate(_Entry):
    """``tree`` lists a cut, then all of its lower half, then all of its upper half."""

    format: Annotated[int, Field(ge=1, le=FORMAT)]
    problem: dict[str, Any]
    lower_bound: Annotated[float, Field(ge=0)]
    best: Annotated[float, Field(ge=0)]
    x: list[float]
    tree: list[Cut | Leaf]
    expansion: list[float] | None = None  # The currents [A] that the model is expanded about.


def read_certificate(path: Path) -> tuple[Certificate, Problem]:
    """A well-formed certificate and its problem. Whether it proves anything is not yet known."""
    with errors_in(path):
        return _parse(read_limited(path, MAX_BYTES))


def _parse(content: bytes) -> tuple[Certificate, Problem]:
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not a certificate, since it is not JSON: {error}") from None
    if not isinstance(data, dict) or "format" not in data:
        raise InputError("not a certificate. pvbench bound --certificate FILE writes one")
    if isinstance(data["format"], int) and data["format"] > FORMAT:
        raise InputError(
            f"certificate format {data['format']!r} needs a newer pvbench; "
            f"this one reads up to format {FORMAT}"
        )
    try:
        certificate = Certificate.model_validate(data)
        return certificate, Problem(**certificate.problem)
    except ValidationError as error:
        first = error.errors()[-1]
        raise InputError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"problem: {error}") from None
