"""An optimizer in the user's own file: ``source: "my_optimizer.py:search"``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pvcore.runtime.engines.python import declare
from pvcore.runtime.specification import Engine, Optimizer
from pvcore.runtime.state import RunState
from pvcore.user_code.source import SourceFunction


class SourceEngine:
    """Runs the function's own engine while the modules beside its file can be imported."""

    def __init__(self, source: SourceFunction) -> None:
        self._source = source
        self._inner: Engine | None = None

    def declaration(self, name: str) -> Optimizer:
        """Return what the file declares, with this engine in place of the function's own."""
        found, reference = self._source.load(Optimizer), self._source.reference
        if not isinstance(found, Optimizer):
            found = declare(found, name, reference)
        self._inner = found.engine
        return replace(
            found,
            name=name,
            reference=found.reference or reference,
            revision=self._source.revision,
            engine=self,
        )

    def warm(self, name: str) -> None:
        if self._inner is None:
            self.declaration(name)
        assert self._inner is not None
        with self._source.bundle.importable():
            self._inner.warm(name)

    def run(self, state: RunState, population: int | None, settings: Mapping[str, Any]) -> float:
        assert self._inner is not None
        with self._source.bundle.importable():
            return self._inner.run(state, population, settings)

    def __reduce__(self) -> tuple[object, ...]:
        return SourceEngine, (self._source,)
