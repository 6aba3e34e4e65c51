"""Fitting many curves: in this process while that is quicker, and else on workers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from orchestrator.executors import Pool, open_pool
from orchestrator.terminal import progress, say
from pvcore.fitting.batch import FitInput, FitJob
from pvcore.fitting.result import Fit
from pvcore.io.curves import Curve
from pvcore.processes import usable_cpus

_FEW_FILES = 16  # These are read here, so that the curves of one file can be shared out.
_WORTH_PROGRESS = 100
_WORTH_WORKERS_SECONDS = 4.0  # About twice what it takes to start one and load the solver there.
# Plain Python fits this much in less time than it takes to load the compiled solver.
_INTERPRETED_CURVES, _INTERPRETED_POINTS = 8, 5000
_WAVE = 1000  # Sources are loaded a wave at a time, which bounds the memory they take.
_WAVE_BYTES = 64_000_000

Waiting = dict[int, FitInput | Path]


def fit_files(
    job: FitJob, files: Sequence[Path], *, workers: int | None, address: str | None
) -> list[Fit]:
    """The fits of all curves, in the order of the files."""
    if len(files) > _FEW_FILES:
        return fit_sources(job, files, "files", workers=workers, address=address)
    return fit_sources(job, read_all(job, files), "curves", workers=workers, address=address)


def read_all(job: FitJob, files: Sequence[Path]) -> list[FitInput]:
    return [source for path in files for source in job.split(FitInput.open(path))]


def fit_sources(
    job: FitJob,
    sources: Sequence[FitInput | Path],
    unit: str,
    *,
    workers: int | None,
    address: str | None,
) -> list[Fit]:
    job = replace(job, compiled=not _is_little_work(job, sources))
    waiting: Waiting = dict(enumerate(sources))
    done: dict[int, list[Fit]] = {}
    quiet = len(sources) < _WORTH_PROGRESS
    with nullcontext(lambda count: None) if quiet else progress(len(sources), unit) as advance:
        if workers is None and address is None:
            with open_pool(workers=0) as pool:
                for _ in _work(pool, job, waiting, done, advance):
                    if _is_worth_sharing(pool.busy_seconds, len(done), len(waiting)):
                        say(f"Sharing the other {len(waiting):,} {unit} among all cores.")
                        break
        if waiting:
            with open_pool(workers=workers, address=address, executor="processes") as pool:
                for _ in _work(pool, job, waiting, done, advance):
                    pass
    return [fit for index in sorted(done) for fit in done[index]]


def _is_little_work(job: FitJob, sources: Sequence[FitInput | Path]) -> bool:
    """It depends on the curves alone, so that the same command always gives the same digits."""
    read = [source for source in sources if isinstance(source, FitInput)]
    return (
        len(read) == len(sources) <= _INTERPRETED_CURVES
        and all(job.options.get("model", source.model) == "sdm" for source in read)
        and sum(len(s.content.voltage) for s in read if isinstance(s.content, Curve))
        <= _INTERPRETED_POINTS
    )


def _is_worth_sharing(seconds: float, done: int, waiting: int) -> bool:
    left = seconds * waiting / max(done, 1)
    return seconds > 0.5 and waiting > 1 and left > _WORTH_WORKERS_SECONDS and usable_cpus() > 1


def _work(
    pool: Pool,
    job: FitJob,
    waiting: Waiting,
    done: dict[int, list[Fit]],
    advance: Callable[[int], None],
) -> Iterator[None]:
    """Move sources from ``waiting`` to ``done``, pausing after each batch."""
    waves = _waves(dict(waiting))
    places: dict[int, int] = {}  # Of the sources at the pool, by their identity.
    wave: dict[int, FitInput] = {}

    def submit() -> None:
        nonlocal wave
        if len(places) <= len(wave) and (wave := next(waves, {})):
            places.update({id(source): index for index, source in wave.items()})
            pool.submit(job, list(wave.values()))

    submit()
    for batch in pool.results():
        failed = [(source, [_failure(source, message)]) for source, message in batch.failed]
        for source, fits in batch.finished + failed:
            index = places.pop(id(source))
            done[index] = fits
            del waiting[index]
        advance(len(batch.finished) + len(failed))
        yield
        submit()


def _waves(sources: Waiting) -> Iterator[dict[int, FitInput]]:
    wave: dict[int, FitInput] = {}
    size = 0
    for index, item in sources.items():
        wave[index] = source = FitInput.open(item) if isinstance(item, Path) else item
        size += len(source.content) if isinstance(source.content, bytes) else 0
        if len(wave) == _WAVE or size > _WAVE_BYTES:
            yield wave
            wave, size = {}, 0
    yield wave


def _failure(source: FitInput, message: str) -> Fit:
    name = source.content.name if isinstance(source.content, Curve) else None
    return Fit.failure(message, file=source.file, curve=name, points=0)
