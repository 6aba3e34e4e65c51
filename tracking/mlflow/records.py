"""A finished run as MLflow shows it, within MLflow's limits on names and values."""

import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

KEY_TAG = "pvbench.key"
REVISION_TAG = "pvbench.revision"

# MLflow's limits, in characters.
_LONGEST_NAME, _LONGEST_PARAM, _LONGEST_TAG = 250, 6000, 8000
_NOT_IN_NAMES = re.compile(r"[^\w\- .]|^\.|\.$")

Points = Sequence[tuple[int, float]]  # (step, value), by rising step.


@dataclass(frozen=True, kw_only=True)
class MlflowRun:
    """A finished run. An experiment has one active run for each ``key``.

    Logging a key again changes nothing, unless with another ``revision``: that replaces the run.
    """

    key: str
    name: str
    kind: str  # The tag that tells seeds, summaries and so on apart.
    started: int  # [ms since 1970]
    ended: int  # [ms since 1970]
    params: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, Points] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)
    artifacts: Mapping[str, Path | str] = field(default_factory=dict)  # A file, or its text.
    revision: str = ""

    def stored_params(self) -> dict[str, str]:
        return {legal(name): str(value)[:_LONGEST_PARAM] for name, value in self.params.items()}

    def stored_metrics(self) -> dict[str, Points]:
        return {legal(name): points for name, points in self.metrics.items() if points}

    def stored_tags(self) -> dict[str, str]:
        tags = {legal(name): value[:_LONGEST_TAG] for name, value in self.tags.items()}
        tags |= {KEY_TAG: self.key, "kind": self.kind, "mlflow.runName": self.name[:_LONGEST_NAME]}
        return tags | {REVISION_TAG: self.revision} if self.revision else tags

    def artifact(self, name: str) -> bytes:
        source = self.artifacts[name]
        return source.read_bytes() if isinstance(source, Path) else source.encode()

    def with_revision(self) -> Self:
        """Return a copy whose revision changes whenever its content does."""
        files = {name: hashlib.sha256(self.artifact(name)).hexdigest() for name in self.artifacts}
        params = sorted(self.stored_params().items())
        return replace(self, revision=digest([self.name, params, self.metrics, self.tags, files]))


def digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:32]


def with_settings(params: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return params and then an optimizer's settings, with a prefix where the name is taken."""
    merged = dict(params)
    for setting, value in settings.items():
        name = legal(setting)
        while name in merged or name == "seed":  # Only a seed's run has that param.
            name = f"setting.{name}"
        merged[name] = value
    return merged


@lru_cache
def curve_steps(evaluations: int, points: int) -> NDArray[np.int64]:
    """Return where curves are sampled: alike for equal budgets, and densest at the start."""
    shares = (np.arange(1, points + 1) / points) ** 2
    return np.array(sorted({math.ceil(round(share * evaluations, 6)) for share in shares}))


def best_so_far(
    evaluations: NDArray[np.int64], values: NDArray[np.float64], steps: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Return a run's curve at these steps. Before its first point, it is infinite."""
    return np.concatenate(([np.inf], values))[evaluations.searchsorted(steps, side="right")]


def curve_points(steps: NDArray[np.int64], values: NDArray[np.float64]) -> Points:
    """Return a curve without its infinite start, which MLflow would draw at 1.8e308."""
    *earlier, last = zip(steps.tolist(), values.tolist(), strict=True)
    return [*(point for point in earlier if math.isfinite(point[1])), last]


@lru_cache(maxsize=1024)
def legal(name: str) -> str:
    """Return a name that MLflow accepts for a param, metric or tag on every system."""
    return _NOT_IN_NAMES.sub("_", name[:_LONGEST_NAME]) or "_"
