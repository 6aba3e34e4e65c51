"""The random numbers of a run, one by one, for plain code that must take the same steps."""

import numpy as np

import pvbench
from pvcore import kit
from pvcore.runtime.task import Task


@kit.compiled
def _uniform(run):
    return kit.uniform(run)


@kit.compiled
def _normal(run):
    return kit.normal(run)


def started(seed=0):
    """The state of a run of 100 evaluations that has not begun."""
    common = {"optimizer": None, "population": None, "settings": {}, "evaluations": 100}
    return Task(problem=pvbench.problem("rtc-sdm"), **common).start(seed)


class Draws:
    def __init__(self, seed):
        self._state = started(seed)

    def uniform(self, *shape):
        return self._draw(_uniform, shape)

    def normal(self, *shape):
        return self._draw(_normal, shape)

    def choice(self, options, *, but=()):
        while (chosen := options[int(self.uniform() * len(options))]) in but:
            pass
        return chosen

    def sample(self, items, count):
        """Shuffle the list ``items`` in place as far as needed, and return its first ``count``."""
        for place in range(min(count, len(items) - 1)):
            other = self.choice(range(place, len(items)))
            items[place], items[other] = items[other], items[place]
        return items[:count]

    def _draw(self, function, shape):
        values = [function(self._state.run) for _ in range(np.prod(shape, dtype=int))]
        return np.reshape(values, shape) if shape else values[0]
