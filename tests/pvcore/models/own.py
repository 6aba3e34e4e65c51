"""Models and losses as a user writes them, shared so that each is compiled once."""

import math

import numpy as np

from pvcore.models.model import model

BOUNDS = {"iph": (0, 1), "i0": (0, 1e-6), "rs": (0, 0.5), "rsh": (0, 100), "n": (1, 2)}


@model(bounds=BOUNDS)
def one_diode(v, i, vt, iph, i0, rs, rsh, n):
    u = v + i * rs
    return iph - i0 * (math.exp(u / (n * vt)) - 1) - u / rsh - i


def largest(errors, measured):
    return abs(errors).max()


def random_points(problem, count):
    return np.random.default_rng(0).uniform(
        problem.lower, problem.upper, (count, len(problem.lower))
    )
