"""Whether a printed RMSE is possible, and whether its printed parameters give it."""

from pvcore.audit.verdict import Verdict, audit

__all__ = ["Verdict", "audit"]
