from hypothesis import given
from hypothesis import strategies as st

from tracking.journal.seeds import SeedSet

places = st.none() | st.integers(-45, 45)


def seed_set(seeds):
    found = SeedSet()
    for seed in seeds:
        found.add(seed)
    return found


@given(st.lists(st.integers(0, 40)), st.integers(0, 40), st.integers(0, 45), places, places)
def test_missing_seeds_behave_as_their_list(done, start, stop, low, high):
    wanted = range(start, stop)
    expected = [seed for seed in wanted if seed not in done]
    missing = seed_set(done).missing(wanted)
    assert list(missing) == [missing[i] for i in range(len(missing))] == expected
    assert list(missing[low:high]) == expected[low:high]
    assert list(missing[low:high:-2]) == expected[low:high:-2]
    assert seed_set(done).missing(list(wanted)[::-1]) == expected[::-1]


def test_a_huge_range_is_never_listed():
    missing = seed_set([0, 1, 5, 2**62]).missing(range(2**62 + 2))
    assert len(missing) == 2**62 - 2
    assert list(missing[1:5]) == [3, 4, 6, 7]
    assert missing[-1] == 2**62 + 1
