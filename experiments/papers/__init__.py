"""What the five papers print and claim, set beside what a study measured."""

from experiments.papers.claims import Claim, claims
from experiments.papers.comparison import comparison
from experiments.papers.papers import paper

__all__ = ["Claim", "claims", "comparison", "paper"]
