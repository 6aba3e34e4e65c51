"""The benchmark suites, and other generated problems."""

from pvcore.suites.registry import suite, suite_names, suite_size

__all__ = ["suite", "suite_names", "suite_size"]
