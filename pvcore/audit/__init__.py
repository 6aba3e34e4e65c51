"""Whether printed RMSEs are possible, and whether their printed parameters give them."""

from pvcore.audit.verdict import Verdict, audit

__all__ = ["Verdict", "audit"]
