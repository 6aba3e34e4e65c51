"""The search alone, on a pool that answers in any order."""

import random
import sqlite3
from contextlib import closing
from dataclasses import replace

import optuna
import pytest

from experiments.plan.builder import make_plan
from experiments.study.study import Study
from experiments.tuning.history import Trial
from experiments.tuning.tunable import tunables_of
from orchestrator.executors import Batch
from orchestrator.tuning.sampler import importance
from orchestrator.tuning.search import CONCURRENT_TRIALS, TrialSearch, TuningBudget
from orchestrator.tuning.storage import Storage
from pvcore import PvbenchError
from pvcore.runtime.settings import Real


class ShuffledPool:
    def __init__(self, seed):
        self.waiting, self.rng, self.most_trials = [], random.Random(seed), 0

    def submit(self, job, items, tag):
        self.waiting += [(job, item, tag) for item in items]

    def results(self):
        while self.waiting:
            self.most_trials = max(self.most_trials, len({tag for *_, tag in self.waiting}))
            job, item, tag = self.waiting.pop(self.rng.randrange(len(self.waiting)))
            yield Batch(tag, [(item, job.run(item))])


def searched(file, trials, *, order=0, stop=None, tuning_seed=0, entry="de"):
    study = Study(problems=["rtc-sdm", "pwp201"], optimizers=[entry], evaluations=1500)
    (tunable,) = tunables_of(study, make_plan(study))
    budget, pool = (
        TuningBudget(trials=trials, trial_seeds=3, tuning_seed=tuning_seed),
        ShuffledPool(order),
    )
    with closing(Storage(file)) as storage:
        search = TrialSearch(tunable, budget, [100, 101, 102], storage, pool)
        search.start()
        for batch in pool.results():
            search.take(batch.tag, batch)
            if stop and len(search.trials) >= stop:
                break
        search.save()
    return search, pool


def outcome(search):
    return [(t.number, t.point, t.state, t.score, t.runs) for t in search.trials]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    file = tmp_path_factory.mktemp("odd ?%20# name") / "optuna.db"
    return *searched(file, 36), file


def test_trials_do_not_depend_on_the_order_in_which_runs_end(whole, tmp_path):
    search, pool, _ = whole
    assert pool.most_trials == CONCURRENT_TRIALS
    assert outcome(searched(tmp_path / "a.db", 36, order=1)[0]) == outcome(search)
    other, _ = searched(tmp_path / "a.db", 5, tuning_seed=1)
    assert other.trials[4].point != search.trials[4].point


def test_a_stopped_or_extended_search_gives_the_trials_of_an_unbroken_one(whole, tmp_path):
    file = tmp_path / "a.db"
    searched(file, 2)
    searched(file, 36, stop=13)
    searched(file, 27)
    search, _ = searched(file, 36)
    assert search.stored == 27
    assert outcome(search) == outcome(whole[0])
    assert outcome(searched(file, 10)[0]) == outcome(whole[0])[:10]


def test_trial_0_is_the_defaults_and_only_hopeless_trials_are_pruned(whole):
    search = whole[0]
    defaults = {"f": 0.7, "cr": 0.9, "strategy": "rand1bin", "repair": "redraw", "population": 50}
    assert search.trials[0].point == defaults
    assert {(t.state, t.runs) for t in search.trials} == {("complete", 6), ("pruned", 2)}
    history = search.history()
    assert history.best_trial.score == min(t.score for t in search.trials if t.runs == 6)
    assert history.best_trial.score < search.trials[0].score
    assert history.importance.keys() == defaults.keys()
    assert sum(history.importance.values()) == pytest.approx(1)


def test_optunas_own_tools_open_the_storage(whole, tmp_path):
    search, _, file = whole
    (tmp_path / "copy.db").write_bytes(file.read_bytes())
    study = optuna.load_study(study_name=search.name, storage=f"sqlite:///{tmp_path}/copy.db")
    assert [(t.params, t.value) for t in study.trials] == [
        (t.point, t.score) for t in search.trials
    ]
    assert study.best_params == search.history().best_trial.point


def rows(file):
    with closing(sqlite3.connect(file)) as connection:
        return list(connection.iterdump())


def test_trials_are_stored_field_for_field_as_optuna_stores_them(whole, tmp_path, monkeypatch):
    search = whole[0]
    first, *rest = search.trials
    outside = replace(first, point=first.point | {"f": 99.0}, ended=1_800_000_000_000)
    trials = [outside, replace(rest[0], state="failed"), *rest[1:]]

    def store(file):
        with closing(Storage(file)) as storage:
            for name, some in (("a", trials[:5]), ("b", trials[:2]), ("a", trials[5:])):
                storage.add(name, search.tunable.space.ranges, some)
            assert storage.trials("a") == trials

    with monkeypatch.context() as patch:
        patch.delattr(optuna.Study, "add_trials")  # So this fails once Optuna's tables change.
        store(tmp_path / "bulk.db")
    monkeypatch.setattr("orchestrator.tuning.storage._KNOWN_SCHEMA", "another")
    monkeypatch.delattr("orchestrator.tuning.storage._insert")
    store(tmp_path / "public.db")
    assert rows(tmp_path / "bulk.db") == rows(tmp_path / "public.db")


def test_a_search_that_starts_again_says_why(tmp_path):
    def cause(revision=0, kernel=0, trial_seeds=3):
        study = Study(problems=["rtc-sdm"], optimizers=["de"], evaluations=100)
        (tunable,) = tunables_of(study, make_plan(study))
        (c,) = tunable.training
        optimizer = replace(c.optimizer, revision=c.optimizer.revision + revision)
        kernels = {**c.kernel_revisions, **({"residual": 1 + kernel} if kernel else {})}
        training = [replace(c, optimizer=optimizer, kernel_revisions=kernels)]
        budget = TuningBudget(trials=1, trial_seeds=trial_seeds, tuning_seed=0)
        pool = ShuffledPool(0)
        with closing(Storage(tmp_path / "a.db")) as storage:
            tunable = replace(tunable, training=training)
            search = TrialSearch(tunable, budget, list(range(trial_seeds)), storage, pool)
            found = search.restart_cause(storage.searches())
            search.start()
            for batch in pool.results():
                search.take(batch.tag, batch)
            search.save()
        return found

    assert cause() == cause() == ""
    assert cause(revision=2) == "pvbench has a new revision of the optimizer"
    assert cause(revision=2) == ""
    assert cause(revision=2, kernel=1).endswith("of the code that computes the objective")
    assert "seeds changed" in cause(trial_seeds=2)


def test_defaults_outside_a_narrowed_range_are_run_but_not_chosen(tmp_path):
    entry = {
        "name": "de",
        "tune": {"f": [1.8, 2], "strategy": "rand2bin", "population": [150, 200]},
    }
    search, _ = searched(tmp_path / "a.db", 14, entry=entry)
    assert search.trials[0].point["f"] == 0.7
    assert search.trials[0].score == min(trial.score for trial in search.trials)
    chosen = search.history().best_trial.point
    assert chosen["f"] >= 1.8 and chosen["strategy"] == "rand2bin"


def test_a_damaged_storage_is_named(tmp_path):
    (tmp_path / "a.db").write_text("no database" * 100)
    with pytest.raises(PvbenchError, match=r"a\.db: file is not a database"):
        searched(tmp_path / "a.db", 1)


def test_importance_needs_a_best_tenth_and_lists_equal_shares_in_the_declared_order():
    ranges = dict.fromkeys("fedcba", Real(0, 0, 1))

    def shares(good):
        rest = {"state": "complete", "early_score": 0, "runs": 1, "cpu_seconds": 1, "ended": 0}
        trials = [
            Trial(number=n, point=dict.fromkeys(ranges, n / 30), score=float(n >= good), **rest)
            for n in range(30)
        ]
        return importance(ranges, trials)

    assert shares(good=2) == {}
    assert list(shares(good=5)) == list(ranges)
