"""A tournament tree, which finds the first worst member without a scan of the population.

With n members, entry n + i is member i, and each entry k below n is the worse of entries 2k and
2k + 1. So entry 1 is the worst of all. Unlike a heap, it breaks ties as ``kit.worst_of`` does.
"""

from pvcore import kit
from pvcore.kit import Array, Run


@kit.inlined
def allocate(run: Run, size: int) -> Array:
    return kit.indices(run, 2 * size)


@kit.inlined
def build(tree: Array, f: Array) -> None:
    for i in range(len(f)):
        tree[len(f) + i] = i
    for k in range(len(f) - 1, 0, -1):
        tree[k] = _worse(f, tree[2 * k], tree[2 * k + 1])


@kit.inlined
def update(tree: Array, f: Array, i: int) -> None:
    """Take account of a new value of member ``i``."""
    k = (len(f) + i) // 2
    while k > 0:
        tree[k] = _worse(f, tree[2 * k], tree[2 * k + 1])
        k //= 2


@kit.inlined
def _worse(f: Array, a: int, b: int) -> int:
    return a if (f[a] > f[b]) | ((f[a] == f[b]) & (a < b)) else b
