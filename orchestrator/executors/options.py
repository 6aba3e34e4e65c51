"""Checks of what the user asks of the pool."""

import os
import re
from numbers import Integral, Real

from pvcore.errors import InputError

# A worker is a process of about 200 MB, and a driver feeds a few thousand at best.
MAX_WORKERS = 4096
MAX_TIME_LIMIT = 1e8

_ADDRESS = re.compile(r"(?:ray://)?(?:\[(?P<ipv6>[\w:.]+)\]|(?P<host>[\w.-]+)):(?P<port>\d{1,5})")


def check_options(workers: int | None, address: str | None, time_limit: float | None) -> None:
    """Raise ``InputError`` for options that ``open_pool`` would refuse."""
    chosen_executor()
    if workers is not None and not (isinstance(workers, Integral) and 0 <= workers <= MAX_WORKERS):
        raise InputError(f"workers must be a whole number from 0 to {MAX_WORKERS}, not {workers!r}")
    if time_limit is not None and not (
        isinstance(time_limit, Real) and 0 < time_limit <= MAX_TIME_LIMIT
    ):
        raise InputError(
            f"the time limit must be above 0 and at most {MAX_TIME_LIMIT:,.0f} seconds,"
            f" not {time_limit!r}"
        )
    if address is not None and workers == 0:
        raise InputError("--workers 0 runs without Ray, so it cannot be used with --address")
    if address is not None:
        endpoint(address)


def chosen_executor() -> str | None:
    """Return how the user wants local workers to run, if ``PVBENCH_EXECUTOR`` says so."""
    chosen = os.environ.get("PVBENCH_EXECUTOR", "").strip().lower()
    if chosen not in ("", "ray", "processes"):
        raise InputError(f"PVBENCH_EXECUTOR must be ray or processes, not {chosen!r}")
    return chosen or None


def thread_limits() -> dict[str, str]:
    """Return the variables that give each worker's NumPy one thread, unless the user set them."""
    names = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    return {name: os.environ.get(name, "1") for name in names}


def endpoint(address: str) -> tuple[str, int] | None:
    """The host and port in a cluster's address; None for ``auto``, which Ray looks up."""
    if address == "auto":
        return None
    if (parts := _ADDRESS.fullmatch(address)) and 0 < int(parts["port"]) < 2**16:
        return parts["ipv6"] or parts["host"], int(parts["port"])
    advice = " The dashboard's URL is for `ray job submit`." if address.startswith("http") else ""
    raise InputError(
        f"the cluster's address must be auto, HOST:PORT or ray://HOST:PORT, not {address!r}."
        + advice
    )
