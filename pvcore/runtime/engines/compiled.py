"""Optimizers whose whole run happens inside numba."""

import inspect
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import NumbaError

from pvcore.compiled import jit
from pvcore.compiled.pointers import at, free
from pvcore.errors import InputError, PvbenchError, unknown
from pvcore.runtime.clock import thread_clock
from pvcore.runtime.record import RUN_TYPE
from pvcore.runtime.settings import Choice, Real, Setting
from pvcore.runtime.specification import FIDELITIES, Optimizer
from pvcore.runtime.state import RunState


def optimizer(
    *,
    name: str,
    title: str = "",
    reference: str = "",
    fidelity: str = "user",
    revision: int = 1,
    population: int | None = None,
    population_per_dimension: bool = False,
    min_population: int = 1,
    settings: Mapping[str, Setting] | None = None,
    readings: Sequence[str] = (),
) -> Callable[[Callable[..., None]], Optimizer]:
    """Declare ``search(run, size, <settings by name>)`` as an optimizer, to be compiled.

    Parameters
    ----------
    name, title, reference
        Its name in studies, a longer name for reports, and the paper that it follows.
    fidelity, readings
        How closely it follows that paper, and what was chosen where the paper is silent.
    revision
        For a built-in optimizer, raise it whenever results change, so that stored runs are done
        again. A user's optimizer is revised by a hash of its code.
    population, min_population
        The default and the least ``size``. Without a population, the function has no ``size``.
    population_per_dimension
        Whether the default size is ``population`` times the number of dimensions.
    settings
        A ``Real``, ``Integer`` or ``Choice`` for each further argument of the function.

    Returns
    -------
    callable
        The decorator. Its result can be given to ``minimize``, or named in a study's ``source``.

    Examples
    --------
    >>> from pvbench import kit
    >>> @kit.optimizer(name="sampling")
    ... def search(run):
    ...     y = kit.vector(run, run.dimensions)
    ...     while run.used < run.budget:
    ...         kit.scatter(run, y)
    ...         kit.evaluate(run, y)
    >>> search.name
    'sampling'
    """
    if fidelity not in FIDELITIES:
        raise unknown("fidelity", fidelity, FIDELITIES)
    declared = dict(settings or {})

    def declare(search: Callable[..., None]) -> Optimizer:
        fixed = ["run"] if population is None else ["run", "size"]
        parameters = list(inspect.signature(search).parameters)
        if len(parameters) < len(fixed) or set(parameters[len(fixed) :]) != set(declared):
            raise InputError(f"{name} must take the arguments ({', '.join([*fixed, *declared])})")
        in_order = {key: declared[key] for key in parameters[len(fixed) :]}
        return Optimizer(
            name=name,
            title=title or name,
            reference=reference,
            fidelity=fidelity,
            revision=revision,
            population=population,
            population_per_dimension=population_per_dimension,
            min_population=min_population,
            settings=in_order,
            readings=tuple(readings),
            engine=CompiledEngine(search, in_order, sized=population is not None),
        )

    return declare


class CompiledEngine:
    def __init__(self, search: Any, settings: Mapping[str, Setting], sized: bool) -> None:
        self.function = search
        self._settings = settings
        self._sized = sized
        self._entry: Callable[..., None] | None = None

    def warm(self, name: str) -> None:
        if self._entry is None:
            kinds = [types.int64] * self._sized
            kinds += [
                types.float64 if isinstance(setting, Real) else types.int64
                for setting in self._settings.values()
            ]
            try:
                with jit.plain_loops():
                    self._entry = jit.entry_point(jit.compiled(self.function), RUN_TYPE, *kinds)
            except NumbaError as error:
                raise PvbenchError(f"{name} does not compile: {_plain(error)}") from error
        _release()

    def run(self, state: RunState, population: int | None, settings: Mapping[str, Any]) -> float:
        assert self._entry is not None
        arguments: list[Any] = [population] * self._sized
        for name, setting in self._settings.items():
            value = settings[name]
            arguments.append(setting.options.index(value) if isinstance(setting, Choice) else value)
        started = thread_clock()
        try:
            self._entry(state.run, *arguments)
        finally:
            _release()(state.run)
        return thread_clock() - started

    def __reduce__(self) -> tuple[Any, ...]:
        module, name = self.function.__module__, self.function.__name__
        declared = getattr(sys.modules.get(module), name, None)
        if getattr(declared, "engine", None) is self and jit.package_digest(module):
            return _installed_engine, (module, name)
        return CompiledEngine, (self.function, self._settings, self._sized)


def _plain(error: NumbaError) -> str:
    """numba's message without its colours, or the type of a run, which would fill a screen."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    return re.sub(r"Record\(\[?\(?'?lane_states.*?True\)", "Run", text)


def _installed_engine(module: str, name: str) -> CompiledEngine:
    return getattr(import_module(module), name).engine


@jit.compiled
def _free_blocks(run: Any) -> None:
    while run.allocations != 0:
        block = run.allocations
        run.allocations = at(block, np.int64)[0]
        free(block)


@cache
def _release() -> Callable[[Any], None]:
    return jit.entry_point(_free_blocks, RUN_TYPE)
