"""Sets of seeds as spans, so that a million in a row take the memory of one."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from typing import Any


class SeedSet:
    """A set of whole numbers."""

    def __init__(self) -> None:
        self._edges: list[int] = []  # start, stop, start, stop, ...

    def __contains__(self, seed: int) -> bool:
        return bisect_right(self._edges, seed) % 2 == 1

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(map(range, self._edges[::2], self._edges[1::2]))

    def __len__(self) -> int:
        return sum(self._edges[1::2]) - sum(self._edges[::2])

    @property
    def last(self) -> int:
        return self._edges[-1] - 1

    def add(self, seed: int) -> None:
        edges = self._edges
        place = bisect_right(edges, seed)
        if place % 2:
            return
        joins_left = place > 0 and edges[place - 1] == seed
        joins_right = place < len(edges) and edges[place] == seed + 1
        new = [seed] * (not joins_left) + [seed + 1] * (not joins_right)
        edges[place - joins_left : place + joins_right] = new

    def missing(self, seeds: Sequence[int]) -> Sequence[int]:
        """Those of ``seeds`` that are not in the set, in their order."""
        if not isinstance(seeds, range) or seeds.step != 1:
            return [seed for seed in seeds if seed not in self]
        edges = [seeds.start, *self._edges, seeds.stop]
        gaps = [
            gap
            for start, stop in zip(edges[::2], edges[1::2], strict=True)
            if (gap := range(max(start, seeds.start), min(stop, seeds.stop)))
        ]
        return gaps[0] if len(gaps) == 1 else _Spans(gaps)


class _Spans(Sequence[int]):
    """Several ranges, end to end."""

    def __init__(self, spans: list[range]) -> None:
        self._spans = spans
        self._offsets = [0, *accumulate(map(len, spans))]

    def __len__(self) -> int:
        return self._offsets[-1]

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(self._spans)

    def __getitem__(self, index: Any) -> Any:
        chosen = range(len(self))[index]
        if isinstance(chosen, int):
            span = bisect_right(self._offsets, chosen) - 1
            return self._spans[span][chosen - self._offsets[span]]
        if chosen.step != 1:
            return [self[place] for place in chosen]
        return _Spans(
            [
                piece
                for span, offset in zip(self._spans, self._offsets, strict=False)
                if (piece := span[max(chosen.start - offset, 0) : max(chosen.stop - offset, 0)])
            ]
        )
