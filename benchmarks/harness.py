"""Timing and tables for the benchmark scripts."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence

from pvcore.machine import describe


def side_by_side(cases: Mapping[str, Callable[[], object]], rounds: int = 7) -> dict[str, float]:
    """The least CPU time [s] of each case. They take turns, so that drift hits all alike."""
    least = dict.fromkeys(cases, float("inf"))
    for _ in range(rounds + 1):  # The first round also compiles, and is never the least.
        for name, case in cases.items():
            started = time.process_time()
            case()
            least[name] = min(least[name], time.process_time() - started)
    return least


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def show(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"{markdown(header, rows)}\n\nMeasured on {describe().processor}.\n")
