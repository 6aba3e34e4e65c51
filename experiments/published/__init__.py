"""What the five papers print and claim, set beside what a study measured."""

from experiments.published.beside import comparison
from experiments.published.judging import Claim, claims
from experiments.published.papers import paper

__all__ = ["Claim", "claims", "comparison", "paper"]
