"""Proves a lower bound on a problem's RMSE, and turns the proof into a certificate."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from pvcore.errors import InputError
from pvcore.io.files import write_atomically
from pvcore.problems.problem import DIODES, Floats, Problem
from pvcore.proof.boxes import IDEALITIES, SATURATIONS, SERIES, SHUNT
from pvcore.proof.naming import mark_if_modified
from pvcore.proof.search import BranchAndBound, CurrentSearch, ResidualSearch

if TYPE_CHECKING:
    from pvcore.proof.certificate import Certificate

MAX_POINTS = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Proof:
    """What `lower_bound` returns: the least RMSE lies between ``lower_bound`` and ``best``.

    Attributes
    ----------
    problem : Problem
        The problem, whose objective and bounds the proof holds for.
    lower_bound : float
        No point inside the bounds has a lower RMSE [A].
    best : float
        The RMSE of ``x`` [A].
    x : numpy.ndarray
        The best point that was found, in the order of ``problem.parameter_names``.
    stopped_by : str
        ``"gap"`` if the gap that was asked for was reached. Otherwise ``"time limit"``,
        ``"rounding"`` where double precision resolves no smaller gap, or ``"method"`` where the
        method for the ``current`` objective cannot. The bound holds in every case.
    boxes : int
        The number of boxes that were bounded.
    seconds : float
        The duration of the search [s].

    Examples
    --------
    >>> import pvbench
    >>> proof = pvbench.lower_bound(pvbench.problem("stm6"))
    >>> proof.lower_bound <= proof.best, proof.stopped_by
    (True, 'gap')
    """

    problem: Problem
    lower_bound: float
    best: float
    x: Floats
    stopped_by: str
    boxes: int
    seconds: float
    _search: BranchAndBound = field(repr=False)

    @property
    def gap(self) -> float:
        """The relative gap, (best − lower_bound) / best."""
        return 1 - self.lower_bound / self.best if self.best else 0.0

    def save(self, path: str | PathLike[str]) -> None:
        """Write a certificate, which ``pvbench verify`` checks without the prover.

        Parameters
        ----------
        path : str or path-like
            The JSON file to write. Its folder must exist.

        Examples
        --------
        >>> import pathlib, tempfile, pvbench
        >>> proof = pvbench.lower_bound(pvbench.problem("stm6"))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     proof.save(pathlib.Path(folder, "proof.json"))
        """
        content = certify(self).model_dump_json(exclude_none=True).encode() + b"\n"
        write_atomically(Path(path), content, advice="")


def certify(proof: Proof) -> "Certificate":
    """The certificate of a proof, whose tree ends at the first boxes that reach its bound."""
    from pvcore.proof.certificate import Certificate, Cut, Leaf  # Imports pydantic.

    tree: list[Cut | Leaf] = []
    search = proof._search
    pending = [search.root]
    while pending:
        node = pending.pop()
        if node.bound < proof.lower_bound:
            tree.append(Cut(axis=node.axis, at=node.at))
            pending += reversed(node.halves)
        else:
            nodes = [grid[1:-1].tolist() for grid in node.box.grids]
            direction = node.direction.tolist()
            tree.append(Leaf(direction=direction, reference=node.reference, nodes=nodes))
    current = search.expansion.problem.current if isinstance(search, CurrentSearch) else None
    problem = mark_if_modified(proof.problem)
    labels = {name: getattr(problem, name) for name in ("name", "synthetic", "source")}
    return Certificate(
        # The oldest format that can hold the proof, so that older releases can check it too.
        format=1 if current is None else 2,
        problem=labels | problem.identity(),
        expansion=None if current is None else current.tolist(),
        lower_bound=proof.lower_bound,
        best=proof.best,
        x=proof.x.tolist(),
        tree=tree,
    )


def lower_bound(problem: Problem, *, gap: float = 1e-6, time_limit: float = 30.0) -> Proof:
    """Prove that no parameters inside a problem's bounds have an RMSE below some value.

    The bound is for the problem's own objective, ``residual`` or ``current``. It accounts for
    rounding errors, and it holds whether or not the search reaches ``gap``.

    Parameters
    ----------
    problem : Problem
        A problem with a built-in model (``sdm``, ``ddm`` or ``tdm``), the loss ``rmse`` and at
        most 20,000 points.
    gap : float, default 1e-6
        The search ends when (best − bound) / best is at most this.
    time_limit : float, default 30
        The search also ends after this time [s].

    Returns
    -------
    Proof
        The bound [A], and the best point with its RMSE [A].

    Raises
    ------
    InputError
        If the problem has a user's model or another loss, for which nothing can be proven.

    Examples
    --------
    >>> import pvbench
    >>> proof = pvbench.lower_bound(pvbench.problem("rtc-sdm", objective="current"))
    >>> print(f"{proof.lower_bound:.4e} {proof.best:.4e}", proof.gap <= 1e-6)
    7.7301e-04 7.7301e-04 True
    """
    from pvcore.fitting.bounded import solve

    _check(problem, gap, time_limit)
    return prove(problem, gap=gap, time_limit=time_limit, starts=[solve(problem)[0]])


def prove(
    problem: Problem,
    *,
    gap: float,
    time_limit: float = math.inf,
    work_limit: float = math.inf,
    starts: Sequence[Floats] = (),
) -> Proof:
    """The search alone, from the best of ``starts``. ``work_limit`` counts small boxes."""
    _check(problem, gap, time_limit)
    method = CurrentSearch if problem.objective == "current" else ResidualSearch
    start = min([*starts, _least_conducting(problem)], key=partial(method.rmse, problem))
    if math.isinf(method.rmse(problem, start)):
        raise InputError(f"{problem.name}: the model overflows or divides by zero in these bounds")
    import_module("scipy.optimize")  # Before the clock starts.
    started = time.monotonic()
    search = method(problem, start, gap, seconds=time_limit, work=work_limit)
    stopped_by = search.run()
    return Proof(
        problem=problem,
        lower_bound=search.bound,
        best=search.best,
        x=search.x,
        stopped_by=stopped_by,
        boxes=search.boxes,
        seconds=time.monotonic() - started,
        _search=search,
    )


def why_unsupported(problem: Problem) -> str | None:
    """Why nothing can be proven with a problem's model or loss, or None if they are supported."""
    if problem.is_standard:
        return None
    if not problem.diodes:
        return unsupported_model(problem.model_name)
    if problem.loss != "rmse":
        return f"a bound can be proven for the loss rmse only, not for {problem.loss_name}"
    return "a bound cannot be proven for a Problem that overrides __call__"


def why_unprovable(problem: Problem) -> str | None:
    """Why the prover does not apply to a problem, or None if it does."""
    if reason := why_unsupported(problem):
        return reason
    if (points := len(problem.voltage)) > MAX_POINTS:
        return f"a proof takes at most {MAX_POINTS:,} points, and this curve has {points:,}"
    if problem.upper[SHUNT] == 0:
        return "the model divides by zero in these bounds, since resistance_shunt is 0"
    idealities = problem.lower[list(IDEALITIES[: problem.diodes])]
    if problem.objective == "current" and idealities.min() == 0:
        return "a proof for the current objective needs lower bounds above 0 on the idealities"
    return None


def unsupported_model(name: str) -> str:
    """The reason that a user's model is refused."""
    return (
        f"a bound can be proven for the built-in models only ({', '.join(DIODES)}), not for "
        f"{name}, since the method relies on the form of their equation"
    )


def _check(problem: Problem, gap: float, time_limit: float) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as pvbench.problem('rtc-sdm'), not {problem!r}")
    if reason := why_unprovable(problem):
        raise InputError(f"{problem.name}: {reason}")
    if not 0 < gap < 1:
        raise InputError(f"the gap must be above 0 and below 1, such as 1e-6, not {gap}")
    if not time_limit >= 0:
        raise InputError(f"the time limit must be 0 seconds or more, not {time_limit}")


def _least_conducting(problem: Problem) -> Floats:
    """The point whose diodes and shunt carry the least, which is the last to overflow."""
    x = problem.upper.copy()
    places = [SERIES, *SATURATIONS[: problem.diodes]]
    x[places] = problem.lower[places]
    return x
