"""Timing and tables for the benchmark scripts."""

import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pvcore.runtime.host import describe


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
    print(_signed(markdown(header, rows)))


@dataclass
class Row:
    """A ratio of two measurements, with its target if it has one."""

    measure: str
    ours: str
    other: str
    ratio: float
    at_least: float | None = None
    at_most: float | None = None

    def cells(self) -> list[str]:
        target = ""
        if self.at_least is not None:
            target = f"≥ {self.at_least:g}" + (
                "" if self.ratio >= self.at_least else ", **missed**"
            )
        if self.at_most is not None:
            target = f"≤ {self.at_most:g}" + ("" if self.ratio <= self.at_most else ", **missed**")
        return [self.measure, self.ours, self.other, f"{self.ratio:.3g}", target]


def table_of(rows: Iterable[Row], *, targets: bool = True) -> str:
    header = ["Measure", "pvbench", "Compared with", "Ratio", *["Target"] * targets]
    return _signed(markdown(header, [row.cells()[: len(header)] for row in rows]))


def show_rows(rows: Iterable[Row]) -> None:
    print(table_of(rows))


def duration(seconds: float) -> str:
    units = {"s": 1.0, "ms": 1e-3, "µs": 1e-6}
    unit, size = next((pair for pair in units.items() if seconds >= pair[1]), ("ns", 1e-9))
    return f"{seconds / size:.3g} {unit}"


def write_between_marks(page: Path, text: str, mark: str = "measured") -> None:
    """Replace what stands between ``<!-- mark -->`` and the next ``<!-- end -->``."""
    between = re.compile(rf"(?<=<!-- {mark} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    page.write_text(between.sub(lambda _: text, page.read_text("utf-8"), count=1), "utf-8")


def _signed(table: str) -> str:
    return f"{table}\n\nMeasured on {describe().processor}.\n"
