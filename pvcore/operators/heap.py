"""A binary heap of the members, which finds the worst without a scan of the population."""

from pvcore import kit
from pvcore.kit import Array, Run


@kit.inlined
def make(run: Run, f: Array) -> Array:
    """Return the members as a binary heap, with the worst first."""
    heap = kit.indices(run, len(f))
    for place in range(len(f) // 2, -1, -1):
        _sift_down(heap, f, place)
    return heap


@kit.inlined
def merge(heap: Array, x: Array, f: Array, trials: Array, values: Array) -> None:
    """Keep the best of the members and the trials. Nothing else may change ``f``."""
    for i in range(len(trials)):
        if values[i] < f[heap[0]]:
            kit.replace(x, f, heap[0], trials[i], values[i])
            _sift_down(heap, f, 0)


@kit.inlined
def _sift_down(heap: Array, f: Array, place: int) -> None:
    member, last = heap[place], len(heap) - 1
    while 2 * place < last:
        child = 2 * place + 1
        child += f[heap[min(child + 1, last)]] > f[heap[child]]
        if f[heap[child]] <= f[member]:
            break
        heap[place], place = heap[child], child
    heap[place] = member
