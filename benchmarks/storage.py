"""What it costs to store a run, beside computing it."""

import tempfile
from contextlib import ExitStack, chdir, closing
from itertools import count
from pathlib import Path

from harness import show, side_by_side

from experiments.planning import make_plan
from experiments.study import Study
from pvcore.jit import cache_root
from pvcore.machine import describe
from tracking.folder import StudyFolder
from tracking.journal import Journal
from tracking.location import locate
from tracking.parts import part_paths, read_part
from tracking.records import seed_records
from tracking.stores import open_store
from tracking.stores.base import Experiment, Store
from tracking.stores.client import ClientStore

BATCH = 400  # About what two cores finish between two writes of the journal.
SAMPLE = 10  # For the public client, and for the runs themselves.


def measure(workdir: Path) -> None:
    [de] = make_plan(Study(name="bench", problems=["rtc-sdm"], optimizers=["de"])).configurations
    task, seeds = de.task(), count()
    task.warm()
    results = [task.run(seed) for seed in range(BATCH)]
    folder, location = StudyFolder(workdir, "bench"), locate(f"{workdir}/mlflow.db", workdir)

    def write_journal() -> None:
        journal.add(de, [(next(seeds), result) for result in results], describe())
        journal.flush()

    def log_latest(store: Store, runs: int) -> None:
        store.log(list(seed_records(read_part(part_paths(folder.runs)[-1]), range(runs))))

    with chdir(workdir), ExitStack() as stack:
        journal = stack.enter_context(Journal(folder))
        bulk = stack.enter_context(closing(open_store(location, Experiment("a", {}), cache_root())))
        client = stack.enter_context(closing(ClientStore(location, Experiment("b", {}))))
        stages = {
            "Computing DE on rtc-sdm": (lambda: [task.run(s) for s in range(SAMPLE)], SAMPLE),
            "Journal": (write_journal, BATCH),
            "MLflow on SQLite, in bulk": (lambda: log_latest(bulk, BATCH), BATCH),
            "MLflow on SQLite, public client": (lambda: log_latest(client, SAMPLE), SAMPLE),
        }
        totals = side_by_side({name: case for name, (case, _) in stages.items()}, rounds=5)
    each = {name: totals[name] / runs for name, (_, runs) in stages.items()}
    own, runs = next(iter(each.values())), next(seeds)
    journal_kb = sum(path.stat().st_size for path in part_paths(folder.runs)) / runs / 1000
    mlflow_kb = (workdir / "mlflow.db").stat().st_size / (runs * (1 + SAMPLE / BATCH)) / 1000
    sizes = ("", f"{journal_kb:.1f}", f"{mlflow_kb:.0f}", f"{mlflow_kb:.0f}")
    rows = [
        (name, f"{seconds * 1000:.3g}", f"{seconds / own:.2f}", size)
        for (name, seconds), size in zip(each.items(), sizes, strict=True)
    ]
    show(("Stage of one run", "CPU [ms]", "Over computing", "Disk [kB]"), rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as workdir:
        measure(Path(workdir))


if __name__ == "__main__":
    main()
