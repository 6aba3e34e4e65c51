"""Proofs that no parameters inside a problem's bounds beat a certain RMSE."""

from pvcore.proof.known import proven_bound
from pvcore.proof.prover import Proof, lower_bound

__all__ = ["Proof", "lower_bound", "proven_bound"]
