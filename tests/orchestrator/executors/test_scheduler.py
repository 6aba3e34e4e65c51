import itertools
import pickle
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.executors import worker_set
from orchestrator.executors.batching import MAX_CALLS
from tests.orchestrator.executors.jobs import collect, squares
from tests.orchestrator.executors.simulation import RELEASE, Pretend, simulate

JOBS = st.tuples(
    st.sampled_from([0.0001, 0.003, 0.3, 60]),
    st.sampled_from("ab"),
    st.sets(st.integers(0, 60), max_size=2),
    st.integers(1, 60),
)


@pytest.fixture(autouse=True)
def _hash_the_sources_once(monkeypatch):
    monkeypatch.setattr(worker_set, "release", lambda: RELEASE)


def advance(scheduler, steps):
    for _ in itertools.islice(scheduler.results(), steps):
        pass


def test_only_deadly_items_fail_whatever_else_is_lost():
    @given(st.lists(JOBS, min_size=1, max_size=4), st.integers(1, 5), st.integers(0, 99))
    def check(drawn, cpus, seed):
        jobs = [(Pretend(*job), range(count)) for *job, count in drawn]
        finished, failed = collect(simulate(cpus, *jobs, seed=seed, loss=0.15)[0])
        everything = {(tag, item) for tag, (_, items) in enumerate(jobs) for item in items}
        deadly = {(tag, item) for tag, item in everything if item in jobs[tag][0].deadly}
        assert set(failed) == deadly
        assert finished == {(tag, item): item * item for tag, item in everything - deadly}

    check()


def test_a_deadly_item_is_tried_a_bounded_number_of_times():
    scheduler, link = simulate(2, (Pretend(deadly={40}), range(100)))
    _, failed = collect(scheduler)
    assert failed == {
        (0, 40): "the worker crashed or ran out of memory 3 times while doing this run"
    }
    assert link.deaths == 4  # Once in its batch, and then alone.


def test_a_job_that_crashes_while_loading_fails_as_a_whole():
    jobs = (Pretend(code="bad", deadly={"warm"}), range(2000)), (Pretend(), range(9))
    scheduler, link = simulate(2, *jobs)
    finished, failed = collect(scheduler)
    assert finished == squares(range(9), 1)
    assert len(failed) == 2000
    assert "while loading" in failed[0, 1999]
    assert link.deaths <= 6


def test_workers_begin_with_different_code():
    jobs = [(Pretend(code=code), range(30)) for code in "aaabbbccc"]
    scheduler, link = simulate(3, *jobs)
    collect(scheduler)
    assert {pickle.loads(request.job).code for _, request in link.requests[:3]} == set("abc")
    assert not any(request.items for _, request in link.requests[:3])


@pytest.mark.parametrize(("cost", "largest"), [(0.0025, range(50, 101)), (60, [1])])
def test_batches_follow_the_cost_and_the_workers_finish_together(cost, largest):
    scheduler, link = simulate(4, (Pretend(cost), range(2001)))
    collect(scheduler)
    assert max(len(request.items) for _, request in link.requests) in largest
    assert max(link.clocks.values()) - min(link.clocks.values()) <= max(cost, 0.05)
    assert sum(request.job is not None for _, request in link.requests) == 4
    assert scheduler.busy_seconds == pytest.approx(2001 * cost)


def test_a_dear_job_that_was_thought_cheap_is_still_shared_out():
    scheduler, link = simulate(4, (Pretend(0.001), range(2000)), (Pretend(60), range(40)))
    collect(scheduler)
    assert max(link.clocks.values()) < 12 * 60


def test_work_in_flight_is_prefetched_but_bounded_however_long_the_range():
    scheduler, link = simulate(2, (Pretend(), range(10**12)))
    advance(scheduler, 50)
    assert all(2 <= len(queue) <= MAX_CALLS for queue in link.queues.values())
    assert 0 < len(link.pending) <= 256


@pytest.mark.parametrize(
    ("cpus", "cost", "runs", "workers", "asked"),
    [
        (0, 0.002, 100, None, 1),  # Enough to make the autoscaler start a node.
        (8, 0.002, 3, None, 3),
        (2, 0.002, 500, None, 2),
        (2, 60, 40, None, 40),
        (2, 60, 40, 5, 5),
    ],
)
def test_the_demand_is_what_the_work_can_use(cpus, cost, runs, workers, asked):
    scheduler, link = simulate(cpus, (Pretend(cost), range(runs)), workers=workers)
    advance(scheduler, 6)
    assert asked - 2 <= len(link.pending) + len(link.queues) <= asked
    assert link.pending or link.queues


def test_the_demand_falls_with_the_remaining_work(monkeypatch):
    monkeypatch.setattr(worker_set, "_PATIENCE_SECONDS", 0)
    scheduler, link = simulate(4, (Pretend(60), range(40)))
    collect(scheduler)
    assert not link.pending
    assert not link.queues


def test_a_job_that_cannot_be_pickled_fails_with_advice():
    finished, failed = collect(simulate(1, (Pretend(deadly=threading.Lock()), range(3)))[0])
    assert not finished
    assert "--workers 0" in failed[0, 2]
