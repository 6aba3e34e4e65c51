"""What a compiled optimizer is written with. ``docs/own-optimizer.md`` is the guide."""

from pvcore.compiled.jit import compiled, inlined
from pvcore.kit.bounds import clip, midpoint, redraw, reflect
from pvcore.kit.budget import evaluate, evaluate_all, evaluate_errors, generation
from pvcore.kit.draws import below, between, cauchy, normal, other, shuffle, uniform
from pvcore.kit.memory import indices, matrix, vector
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
    "below",
    "best_of",
    "between",
    "cauchy",
    "clip",
    "compiled",
    "copy",
    "evaluate",
    "evaluate_all",
    "evaluate_errors",
    "generation",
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
    "worst_of",
]
