"""Talking to the user: results on standard output, progress and messages on standard error."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

_SECONDS_BETWEEN_LINES = 5.0


def say(message: str) -> None:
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
    first: tuple[float, int] | None = None

    def advance(count: int) -> None:
        nonlocal done, shown, first
        if not count:
            return
        done += count
        now = time.monotonic()
        # The rate counts from the first result: start-up and compilation do not come again.
        since, before = first = first or (now, done)
        if done == total or now - shown >= _SECONDS_BETWEEN_LINES:
            shown, line = now, f"{done:,}/{total:,} {unit}"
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
