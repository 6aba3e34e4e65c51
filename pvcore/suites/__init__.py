"""The benchmark suites, and other generated problems."""

from pvcore.suites.registry import suite

__all__ = ["suite"]
