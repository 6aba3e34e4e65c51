import itertools
import pickle
import threading
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.executors import worker_set
from orchestrator.executors.batching import MAX_CALLS
from tests.orchestrator.executors.jobs import collect, squares
from tests.orchestrator.executors.simulation import VERSION, SimulatedJob, simulate

JOBS = st.tuples(
    st.sampled_from([0.0001, 0.003, 0.3, 60]),
    st.sampled_from("ab"),
    st.sets(st.integers(0, 2) | st.integers(0, 60), max_size=2),
    st.integers(1, 3) | st.integers(1, 60),
)


@pytest.fixture(autouse=True)
def _hash_the_sources_once(monkeypatch):
    monkeypatch.setattr(worker_set, "source_version", lambda: VERSION)


def advance(scheduler, steps):
    for _ in itertools.islice(scheduler.results(), steps):
        pass


def test_only_deadly_items_fail_whatever_else_is_lost():
    @given(st.lists(JOBS, min_size=1, max_size=8), st.integers(1, 5), st.integers(0, 99))
    def check(drawn, cpus, seed):
        jobs = [(SimulatedJob(*job), range(count)) for *job, count in drawn]
        finished, failed = collect(simulate(cpus, *jobs, seed=seed, loss=0.15)[0])
        everything = {(tag, item) for tag, (_, items) in enumerate(jobs) for item in items}
        deadly = {(tag, item) for tag, item in everything if item in jobs[tag][0].deadly}
        assert set(failed) == deadly
        assert finished == {(tag, item): item * item for tag, item in everything - deadly}

    check()


def test_a_deadly_item_is_tried_a_bounded_number_of_times():
    scheduler, backend = simulate(2, (SimulatedJob(deadly={40}), range(100)))
    _, failed = collect(scheduler)
    assert failed == {
        (0, 40): "the worker crashed or ran out of memory 3 times while doing this run"
    }
    assert backend.deaths == 4  # Once in its batch, and then alone.


def test_a_job_that_crashes_while_loading_fails_as_a_whole():
    jobs = (SimulatedJob(code="bad", deadly={"warm"}), range(2000)), (SimulatedJob(), range(9))
    scheduler, backend = simulate(2, *jobs)
    finished, failed = collect(scheduler)
    assert finished == squares(range(9), 1)
    assert len(failed) == 2000
    assert "while loading" in failed[0, 1999]
    assert backend.deaths <= 6


def test_workers_begin_with_different_code():
    jobs = [(SimulatedJob(code=code), range(30)) for code in "aaabbbccc"]
    scheduler, backend = simulate(3, *jobs)
    collect(scheduler)
    assert {pickle.loads(request.jobs)[0].code for request in backend.requests[:3]} == set("abc")
    assert not any(request.items[0] for request in backend.requests[:3])


@pytest.mark.parametrize(("cost", "largest"), [(0.0025, range(50, 101)), (60, [1])])
def test_batches_follow_the_cost_and_the_workers_finish_together(cost, largest):
    scheduler, backend = simulate(4, (SimulatedJob(cost), range(2001)))
    collect(scheduler)
    assert max(len(request.items[0]) for request in backend.requests) in largest
    assert max(backend.clocks.values()) - min(backend.clocks.values()) <= max(cost, 0.05)
    assert sum(request.jobs is not None for request in backend.requests) == 4
    assert scheduler.backlog.busy_seconds == pytest.approx(2001 * cost)


def test_a_dear_job_that_was_thought_cheap_is_still_shared_out():
    scheduler, backend = simulate(
        4, (SimulatedJob(0.001), range(2000)), (SimulatedJob(60), range(40))
    )
    collect(scheduler)
    assert max(backend.clocks.values()) < 12 * 60


def test_work_in_flight_is_prefetched_but_bounded_however_long_the_range():
    scheduler, backend = simulate(2, (SimulatedJob(), range(10**12)))
    advance(scheduler, 50)
    assert all(2 <= len(queue) <= MAX_CALLS for queue in backend.queues.values())
    assert 0 < len(backend.pending) <= 256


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
    scheduler, backend = simulate(cpus, (SimulatedJob(cost), range(runs)), workers=workers)
    advance(scheduler, 6)
    assert asked - 2 <= len(backend.pending) + len(backend.queues) <= asked
    assert backend.pending or backend.queues


def test_the_demand_falls_with_the_remaining_work(monkeypatch):
    monkeypatch.setattr(worker_set, "_GRACE_SECONDS", 0)
    scheduler, backend = simulate(4, (SimulatedJob(60), range(40)))
    collect(scheduler)
    assert not backend.pending
    assert not backend.queues


def test_a_job_that_cannot_be_pickled_fails_with_advice():
    finished, failed = collect(simulate(1, (SimulatedJob(deadly=threading.Lock()), range(3)))[0])
    assert not finished
    assert "--workers 0" in failed[0, 2]


@pytest.mark.parametrize("time_limit", [None, 60])
def test_small_jobs_share_calls_and_the_workers_finish_together(time_limit):
    jobs = [(SimulatedJob(code="abc"[k % 3]), range(1 + k % 2)) for k in range(3000)]
    scheduler, backend = simulate(2, *jobs, time_limit=time_limit)
    assert len(collect(scheduler)[0]) == 4500
    assert len(backend.requests) < 150
    assert max(backend.clocks.values()) - min(backend.clocks.values()) <= 0.05


def test_waiting_is_reported_again_and_again_and_after_each_loss(monkeypatch, capsys):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(worker_set, "time", SimpleNamespace(monotonic=lambda: clock.now))
    scheduler, backend = simulate(0, (SimulatedJob(60), range(40)), workers=1)
    for _ in range(2):
        for _ in range(80):
            advance(scheduler, 1)
            clock.now += 1
        backend.cpus = 1
        advance(scheduler, 1)
        lines = capsys.readouterr().err.splitlines()
        assert [line.split()[0] for line in lines] == ["Waiting"] * 3 + ["Workers"]
        assert "none for 0:01:11" in lines[2] and "ray monitor" in lines[2]
        backend.cpus, backend.loss = 0, 1.0
