"""DPGSK as printed: each trial is accepted at once, and no member is its own senior partner.

The equations and symbols are in dpgsk.py.
"""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members
from pvcore.optimizers import dpgsk


@kit.optimizer(
    name="dpgsk-printed",
    title="Dual-population gaining-sharing knowledge, as printed",
    reference=dpgsk.REFERENCE,
    fidelity="original",
    population=20,
    min_population=4,
    settings=dpgsk.SETTINGS,
    readings=(
        "The members are sorted once in a generation, and each half moves in the order of rank.",
        "A senior move's partners differ from the member, unless it is alone in its group.",
        "It does not give the published results: see dpgsk.",
        dpgsk.WHOLE_POPULATION,
        *dpgsk.READINGS,
    ),
)
def search(run: Run, size: int, kf: float, kr: float, p: float) -> None:
    x, f = kit.populate(run, size)
    order, shuffled = kit.indices(run, size), kit.indices(run, size)
    u, step, count = members.point(run), members.point(run), dpgsk.group_size(size, p)
    while kit.generation(run, x):
        kit.rank(order, f)
        kit.shuffle(run, shuffled, size)
        for junior in (True, False):  # Lines 8 to 15, and then 17 to 24.
            for place in range(size):
                i = order[place]
                if (shuffled[i] < size // 2) != junior:
                    continue
                if junior:
                    dpgsk.junior_step(run, step, x, f, order, place)
                else:
                    better = _other_of(run, order[:count], i)
                    peer = _other_of(run, order[count : size - count], i)
                    worse = _other_of(run, order[size - count :], i)
                    dpgsk.write_step(step, x, f, i, better, worse, peer)
                dpgsk.build_trial(run, u, x[i], step, kf, kr)
                members.try_replace_no_worse(run, x, f, i, u)


@kit.inlined
def _other_of(run: Run, group: Array, i: int) -> int:
    while True:
        partner = group[kit.below(run, len(group))]
        if partner != i or len(group) == 1:
            return partner
