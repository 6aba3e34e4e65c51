"""Checks of what the user asks of the pool."""

import re
from numbers import Integral, Real

from pvcore.errors import InputError

# An actor is a process of about 200 MB, and a driver feeds a few thousand at best.
MAX_WORKERS = 4096
MAX_TIME_LIMIT = 1e8

_ADDRESS = re.compile(r"(?:ray://)?(?:\[(?P<ipv6>[\w:.]+)\]|(?P<host>[\w.-]+)):(?P<port>\d{1,5})")


def check_options(workers: int | None, address: str | None, time_limit: float | None) -> None:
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
