"""Talking to the user: results on standard output, progress and messages on standard error."""

import errno
import io
import json
import math
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

_SECONDS_BETWEEN_LINES = 5.0
_LINES_IN_ESTIMATE = 12


class _TolerantFile(io.FileIO):
    """A standard stream that discards what is written once its reader has gone."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # Windows reports a closed pipe as EINVAL, and a closed terminal gives EIO.
            if error.errno not in (errno.EPIPE, errno.EINVAL) and not self._lost_terminal(error):
                raise
            return len(data)

    def _lost_terminal(self, error: OSError) -> bool:
        return error.errno == errno.EIO and not self.seekable()


def prepare_streams() -> None:
    """Keep a closed pipe, or a character that the encoding lacks, from ending the command."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # It was closed before the command started.
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
        elif stream is getattr(sys, f"__{name}__"):
            setattr(sys, name, _tolerant(stream))


def _tolerant(stream: io.TextIOWrapper) -> io.TextIOWrapper:
    encoding = stream.encoding
    if sys.platform == "win32":
        if stream.isatty():  # The console has a class of its own, which takes any character.
            stream.reconfigure(errors="backslashreplace")
            return stream
        if not os.environ.get("PYTHONIOENCODING"):  # The local code page may lack Ω and µ.
            encoding = "utf-8"
    stream.flush()
    return io.TextIOWrapper(
        io.BufferedWriter(_TolerantFile(stream.fileno(), "w", closefd=False)),
        encoding,
        "backslashreplace",
        line_buffering=bool(stream.line_buffering or stream.write_through),
    )


def say(message: str) -> None:
    """Print a message on standard error."""
    print(message, file=sys.stderr, flush=True)


def print_json(data: Any) -> None:
    """Print strict JSON, in which infinity and NaN are null."""
    print(json.dumps(_finite(data), indent=2, allow_nan=False))


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], *, left: Sequence[int] = (0,)
) -> None:
    """Print text cells, right-aligned but for the columns in ``left``. No cell is cut short."""
    if title:
        print(title)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(header):
        table.add_column(name, justify="left" if index in left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    # Markup is off because cells hold users' text.
    Console(markup=False, emoji=False, highlight=False, width=10_000).print(table)
    print()


@contextmanager
def progress(total: int, unit: str) -> Iterator[Callable[[int], None]]:
    """Yield ``advance(count)``: a bar with the time left, or plain lines off a terminal."""
    if not sys.stderr.isatty():
        yield _plain_progress(total, unit)
        return
    from rich import progress as bars

    columns = (
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        unit,
        bars.TimeRemainingColumn(),
        "left",
    )
    with bars.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(unit, total=total)
        yield lambda count: bar.advance(task, count)


def _plain_progress(total: int, unit: str) -> Callable[[int], None]:
    done, shown = 0, time.monotonic()
    # The rate is that of the last minute, since start-up does not recur and workers come and go.
    recent: deque[tuple[float, int]] = deque(maxlen=_LINES_IN_ESTIMATE)

    def advance(count: int) -> None:
        nonlocal done, shown
        if not count:
            return
        done += count
        now = time.monotonic()
        if not recent:
            recent.append((now, done))
        if done == total or now - shown >= _SECONDS_BETWEEN_LINES:
            shown, line = now, f"{done:,}/{total:,} {unit}"
            since, before = recent[0]
            recent.append((now, done))
            if before < done < total:
                left = (now - since) * (total - done) / (done - before)
                line += f", about {timedelta(seconds=round(left))} left"
            say(line)

    return advance


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    if hasattr(data, "tolist"):
        return _finite(data.tolist())
    return None if isinstance(data, float) and not math.isfinite(data) else data
