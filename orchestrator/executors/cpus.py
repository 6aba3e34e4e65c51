from pvcore.processes import usable_cpus

__all__ = ["usable_cpus"]
