"""Proves and checks the built-in problems' bounds, and writes the table that is shipped."""

import json
from typing import Any

from pvcore.problems.builtin import problem, problem_names
from pvcore.proof.checker import verify
from pvcore.proof.known import TABLE
from pvcore.proof.naming import fingerprint
from pvcore.proof.prover import certify, lower_bound

GAP = 1e-9


def table_row(name: str) -> dict[str, Any]:
    proof = lower_bound(problem(name), gap=GAP, time_limit=600)
    verify(certify(proof), proof.problem)
    return {
        "fingerprint": fingerprint(proof.problem),
        # The search passes this by a margin that differs between processors.
        "lower_bound": min(proof.lower_bound, proof.best * (1 - GAP)),
        "best": proof.best,
    }


if __name__ == "__main__":
    rows = {name: table_row(name) for name in problem_names()}
    TABLE.write_text(json.dumps(rows, indent=2) + "\n", encoding="utf-8")
