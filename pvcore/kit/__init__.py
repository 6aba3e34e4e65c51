"""What a compiled optimizer is written with. ``docs/own-optimizer.md`` is the guide."""

from pvcore.compiled.groups import groups
from pvcore.compiled.jit import compiled, inlined
from pvcore.compiled.lanes import any_of, where
from pvcore.kit.bounds import clip, midpoint, redraw, reflect
from pvcore.kit.budget import evaluate, evaluate_all, evaluate_errors, generation
from pvcore.kit.draws import below, between, cauchy, for_each, normal, other, shuffle, uniform
from pvcore.kit.memory import by_coordinate, indices, matrix, vector
from pvcore.kit.population import best_of, copy, populate, rank, replace, scatter, worst_of
from pvcore.runtime.engines.compiled import optimizer
from pvcore.runtime.record import Array, Run
from pvcore.runtime.settings import Choice, Integer, Real

__all__ = [
    "Array",
    "Choice",
    "Integer",
    "Real",
    "Run",
    "any_of",
    "below",
    "best_of",
    "between",
    "by_coordinate",
    "cauchy",
    "clip",
    "compiled",
    "copy",
    "evaluate",
    "evaluate_all",
    "evaluate_errors",
    "for_each",
    "generation",
    "groups",
    "indices",
    "inlined",
    "matrix",
    "midpoint",
    "normal",
    "optimizer",
    "other",
    "populate",
    "rank",
    "redraw",
    "reflect",
    "replace",
    "scatter",
    "shuffle",
    "uniform",
    "vector",
    "where",
    "worst_of",
]
