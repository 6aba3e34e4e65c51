"""The kit with eight members at a time, against NumPy and against one member at a time."""

import itertools

import numpy as np
import pytest
from numba.core.errors import TypingError
from scipy import stats

import pvcore
from pvcore import kit
from pvcore.kit.generators import bits_for_each
from pvcore.operators import members
from pvcore.runtime.state import RunState

PROBLEM = pvcore.problem("rtc-sdm")
SIZES = [1, 7, 8, 13, 50]


def record(problem=PROBLEM, evaluations=100, seed=0, space="linear"):
    return RunState(problem, evaluations, seed, None, space)


def points(count, problem=PROBLEM, seed=0):
    shape = count, len(problem.lower)
    return np.random.default_rng(seed).uniform(problem.lower, problem.upper, shape)


@kit.compiled
def draw(run, count):
    """Each member is one draw of each kind."""
    each, x = kit.for_each(run), kit.by_coordinate(run, np.zeros((count, 8)))
    for i in kit.groups(x):
        x[i, 0], x[i, 1], x[i, 2] = kit.uniform(each), kit.normal(each), kit.cauchy(each)
        x[i, 3], x[i, 4] = kit.below(each, 7), bits_for_each(each)
        a = kit.other(each, 5, (3,))
        b = kit.other(each, 5, (3, a))
        x[i, 5], x[i, 6], x[i, 7] = a, b, kit.other(each, 5, (3, a, b))
    return x.T.copy()


@kit.compiled
def first_words(run, words):
    each = kit.for_each(run)
    for i in kit.groups(kit.by_coordinate(run, np.zeros((len(words), 1)))):
        words[i] = bits_for_each(each)


@kit.compiled
def mixed(run, rows, f, partners, out):
    x, u = kit.by_coordinate(run, rows), kit.by_coordinate(run, rows)
    for i in kit.groups(x):
        a, total = partners[i], 0.0
        for j in range(len(x[i])):
            u[i, j] = kit.where(f[a] < f[i], x[a, j] - rows[a][j] / 2, -abs(x[i, j]))
            total += max(x[i, j], f[a])
        out[i], partners[i] = total, min(a, i) * 2
    return u.copy()


@kit.inlined
def _repair(run, x, parents, way):
    for i in kit.groups(x):
        if way == 0:
            kit.clip(run, x[i])
        elif way == 1:
            kit.reflect(run, x[i])
        elif way == 2:
            kit.midpoint(run, x[i], parents[i])
        else:
            kit.redraw(run, x[i])


@kit.compiled
def repaired_both_ways(run, rows, parents, way):
    x = kit.by_coordinate(run, rows)
    _repair(kit.for_each(run), x, kit.by_coordinate(run, parents), way)
    _repair(run, rows, parents, way)
    return x.copy(), rows


@kit.compiled
def selected(run, rows, f, trials, values):
    x = kit.by_coordinate(run, rows)
    members.keep_no_worse(x, f, kit.by_coordinate(run, trials), values)
    return x.copy()


@kit.compiled
def evaluated(run, rows, way):
    values = np.empty(len(rows))
    if way == 0:
        for i in range(len(rows)):
            values[i] = kit.evaluate(run, rows[i])
    elif way == 1:
        kit.evaluate_all(run, rows, values)
    elif way == 2:
        kit.evaluate_all(run, kit.by_coordinate(run, rows), values)
    else:  # A view of neither layout.
        kit.evaluate_all(run, kit.by_coordinate(run, rows)[:], values)
    return values


def xoshiro(state):
    """xoshiro256++, as its authors give it."""

    def rotated(word, count):
        return (word << count | word >> 64 - count) % 2**64

    while True:
        yield (rotated((state[0] + state[3]) % 2**64, 23) + state[0]) % 2**64
        shifted = (state[1] << 17) % 2**64
        for target, source in [(2, 0), (3, 1), (1, 2), (0, 3)]:
            state[target] ^= state[source]
        state[2], state[3] = state[2] ^ shifted, rotated(state[3], 45)


def test_the_generators_are_xoshiro():
    assert list(itertools.islice(xoshiro([1, 2, 3, 4]), 3)) == [
        41943041,
        58720359,
        3588806011781223,
    ]
    run, words = record().run, np.zeros(2048, np.int64)
    states = run["lane_states"].reshape(4, 8).T.tolist()
    expected = np.array([list(itertools.islice(xoshiro(s), 128)) for s in states], np.uint64)
    first_words(run, words)
    assert sorted(words) == sorted(expected.view(np.int32).ravel())


def test_draws_have_their_distributions():
    uniform, normal, cauchy, below, _, *others = draw(record().run, 400_000)
    for sample, law in [(uniform, "uniform"), (normal, "norm"), (cauchy, "cauchy")]:
        assert stats.kstest(sample, law).pvalue > 1e-3
        for lag in range(1, 17):  # Between lanes, and between groups.
            ranks = stats.norm.cdf(sample)
            assert abs(np.corrcoef(ranks[lag:], ranks[:-lag])[0, 1]) < 0.007
    far = int(np.sum(np.abs(normal) > 3.7))  # Past the ziggurat's layers.
    assert stats.binomtest(far, len(normal), 2 * stats.norm.sf(3.7)).pvalue > 1e-3
    triples = [25 * a + 5 * b + c for a, b, c in itertools.permutations([0, 1, 2, 4], 3)]
    for sample, values in [(below, list(range(7))), (np.dot([25, 5, 1], others), triples)]:
        found, counts = np.unique(sample, return_counts=True)
        assert found.tolist() == values
        assert stats.chisquare(counts).pvalue > 1e-3


def test_draws_depend_on_the_seed_alone():
    first, again, second = (draw(record(seed=seed).run, 16)[0] for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not set(first) & set(second)


@pytest.mark.parametrize("size", SIZES)
def test_a_group_is_indexed_like_an_array_of_indices(size):
    rng = np.random.default_rng(size)
    rows, f, a = rng.normal(size=(size, 3)), rng.normal(size=size), rng.integers(size, size=size)
    out, partners = np.full(size + 8, 7.0), np.append(a, [7] * 8)
    u = mixed(record().run, rows, f, partners[:size], out[:size])
    assert np.array_equal(u, np.where((f[a] < f)[:, None], rows[a] / 2, -abs(rows)))
    assert np.allclose(out[:size], np.maximum(rows, f[a, None]).sum(axis=1))
    assert np.array_equal(partners[:size], 2 * np.minimum(a, np.arange(size)))
    assert out[size:].tolist() == partners[size:].tolist() == [7] * 8


@pytest.mark.parametrize("way", range(4))
def test_a_group_is_repaired_like_its_members(way):
    rows = 3 * points(50) - PROBLEM.upper
    rows[::7, 2] = np.nan
    inside = (rows >= PROBLEM.lower) & (rows <= PROBLEM.upper)
    grouped, single = repaired_both_ways(record().run, rows.copy(), points(50, seed=1), way)
    assert np.array_equal(grouped[inside], rows[inside])
    assert np.all((grouped >= PROBLEM.lower) & (grouped <= PROBLEM.upper))
    assert np.array_equal(grouped, single) == (way != 3)


@pytest.mark.parametrize("size", SIZES)
def test_selection_keeps_the_better_of_each_pair(size):
    rows, trials = points(size), points(size, seed=1)
    f, values = np.random.default_rng(size).integers(3, size=(2, size)).astype(float)
    kept = f.copy()
    x = selected(record().run, rows, kept, trials, values)
    assert np.array_equal(x, np.where((values <= f)[:, None], trials, rows))
    assert np.array_equal(kept, np.minimum(f, values))


@pytest.mark.parametrize(("size", "budget"), [(3, 9), (13, 99), (50, 99), (54, 99), (54, 45)])
@pytest.mark.parametrize(
    ("name", "objective", "space"),
    [
        ("rtc-sdm", "residual", "linear"),
        ("rtc-tdm", "current", "linear"),
        ("rtc-ddm", "residual", "log"),
        ("rtc-ddm", "residual", "reduced"),
    ],
)
def test_every_layout_is_scored_like_single_points(size, budget, name, objective, space):
    problem, outcomes = pvcore.problem(name, objective=objective), []
    for way in range(4):
        state = record(problem, budget, space=space)
        rows = points(size, state.space)
        rows[1, 0], rows[10::20, -1], rows[-1, 1] = np.nan, 1e9, -1e9
        values, result = evaluated(state.run, rows, way), state.result(0.0)
        curve = result.curve_evaluations, result.curve_rmse
        outcomes.append([*values, *result.x, result.evaluations, result.rejected, *np.ravel(curve)])
    assert outcomes[1:] == [outcomes[0]] * 3


@pytest.mark.parametrize("columns", [4, 6, 70])
def test_points_of_another_length_are_rejected(columns):
    for way in range(4):
        state = record()
        assert evaluated(state.run, np.full((9, columns), 1e-7), way).tolist() == [1e100] * 9
        assert state.run["rejected"] == 9


def test_mistakes_with_groups_are_explained():
    @kit.compiled
    def by_rows(run, rows):
        for i in kit.groups(kit.by_coordinate(run, rows)):
            kit.clip(run, rows[i])

    @kit.compiled
    def writing_to_others(run, rows):
        x = kit.by_coordinate(run, rows)
        for i in kit.groups(x):
            kit.clip(run, x[kit.other(kit.for_each(run), len(x), (i,))])

    with pytest.raises(TypingError, match=r"needs a matrix from kit\.by_coordinate"):
        by_rows(record().run, points(8))
    with pytest.raises(TypingError, match="only to its own members"):
        writing_to_others(record().run, points(8))


def test_a_branch_on_a_group_is_refused_in_plain_text():
    @kit.optimizer(name="branching")
    def search(run):
        if kit.uniform(kit.for_each(run)) < 0.5:
            kit.uniform(run)

    @kit.optimizer(name="short")
    def short_of_an_argument(run):
        kit.clip(run)

    for optimizer, expected in [(search, "use kit.where"), (short_of_an_argument, "Run")]:
        with pytest.raises(pvcore.PvbenchError, match=expected) as raised:
            pvcore.minimize(PROBLEM, optimizer)
        assert "\x1b" not in str(raised.value) and "lane_states" not in str(raised.value)
