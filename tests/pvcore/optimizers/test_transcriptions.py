"""The five papers' algorithms beside plain NumPy transcriptions of their equations.

The transcriptions use the papers' symbols and simplify nothing. Each is given the random numbers
of the compiled run, so both must evaluate the same points.
"""

from contextlib import suppress
from functools import partial

import numpy as np
import pytest

from tests.pvcore.optimizers.draws import Draws
from tests.pvcore.optimizers.landscapes import landscape, watched


class Spent(Exception):
    pass


class Plain:
    """A population ``X`` with the values ``F``, and the objective ``f`` with its budget."""

    def __init__(self, problem, size, budget, seed):
        self.problem, self.budget, self.rng = problem, budget, Draws(seed)
        self.lb, self.ub, self.N, self.D = problem.lower, problem.upper, size, len(problem.lower)
        self.points, self.values = [], []
        self.X = self.lb + self.rng.uniform(size, self.D) * (self.ub - self.lb)
        self.F = np.array([self.f(x) for x in self.X])

    def f(self, x):
        if len(self.values) == self.budget:
            raise Spent
        self.points.append(x.copy())
        self.values.append(self.problem(x))
        return self.values[-1]

    @property
    def best(self):
        return self.points[np.argmin(self.values)]

    @property
    def time(self):
        return len(self.values) / self.budget

    def redraw(self, x):
        for j in np.flatnonzero((x < self.lb) | (x > self.ub)):
            x[j] = self.lb[j] + self.rng.uniform() * (self.ub[j] - self.lb[j])
        return x

    def select(self, i, x, accept=np.less):
        if accept(value := self.f(x), self.F[i]):
            self.X[i], self.F[i] = x, value
        return value

    def sort(self, order):
        order.sort(key=self.F.__getitem__)
        return order


def aplo(s):
    P, rng, dimensions = s.X, s.rng, list(range(s.D))
    P_B, P_L = P[np.argsort(s.F)[:2]]
    while True:
        for i in range(s.N):
            Y = rng.sample(dimensions, rng.choice(range(1, s.D + 1)))
            r1, r2 = rng.normal(2)
            new, lowest = P[i].copy(), min(s.values)
            new[Y] = (P_B + r1 / r2 * (P_B - (P_L + P[i]) / 2))[Y]  # Eq. 2
            if s.select(i, s.redraw(new)) < lowest:  # Eq. 3, 4
                P_B, P_L = new, P_B


def ico(s, printed=False):
    X, rng, order, dimensions = s.X, s.rng, list(range(s.N)), list(range(s.D))
    while True:
        X_L, t = X[s.sort(order)[1]].copy(), s.time
        r_hat, r_check = rng.normal() / rng.normal(), rng.uniform()  # Eq. 27
        for i, k in zip(order, [*order[1:], order[-2]], strict=True):
            m = rng.choice(range(1, 1 + int((np.floor if printed else np.ceil)(s.D / 3))))
            j = rng.sample(dimensions, s.D // m)
            H = np.exp(2 * (1 - t)) * (2 * rng.uniform() - 1)  # Eq. 25
            alpha, beta = X[k] - X[i], s.best - X[i]  # Eq. 28, 30
            new = X[i].copy()
            new[j] = (X_L + r_hat * alpha if H < 0.25 else s.best + r_check * beta)[j]  # Eq. 26, 29
            s.select(i, s.redraw(new))


def issaedo(s, printed=False):
    order, scouts, memoryless = list(range(s.N)), list(range(s.N)), s.X.copy()
    while True:
        time = s.time
        sparrow_search(s, s.sort(order), scouts, printed)
        edo(s, s.sort(order), memoryless, time, printed)
        for i in order:
            r = []
            for _ in range(3):
                r.append(s.rng.choice(range(s.N), but=[i, *r]))
            v = s.X[r[0]] + 0.7 * (s.X[r[1]] - s.X[r[2]])  # Eq. 19
            forced = np.arange(s.D) == s.rng.choice(range(s.D))
            u = np.where((s.rng.uniform(s.D) <= 0.9) | forced, v, s.X[i])  # Eq. 20
            s.select(i, s.redraw(u))  # Eq. 22, 21


def sparrow_search(s, order, scouts, printed):
    X, rng, n, L = s.X, s.rng, s.N, np.ones((1, s.D))
    PD, SD, ST = round(0.2 * n), round(0.1 * n), 0.8
    iter_max = np.ceil((s.budget - n) / (3 * n + SD))
    X_worst, R2 = X[order[-1]].copy(), rng.uniform()
    for i, k in enumerate(order[:PD], 1):  # Eq. 15
        if R2 < ST:
            new = X[k] * np.exp(-i / ((1 - rng.uniform()) * iter_max))
        else:
            new = X[k] + rng.normal() * L[0]
        s.select(k, s.redraw(new))
    X_P = X[min(order[:PD], key=s.F.__getitem__)].copy()
    for i, k in enumerate(order[PD:], PD + 1):  # Eq. 16
        j = np.arange(1, s.D + 1) if printed else i
        near = far = X[k]
        if printed or i <= n / 2:
            A = np.sign(2 * rng.uniform(1, s.D) - 1)
            near = X_P + abs(X[k] - X_P) @ (A.T @ np.linalg.inv(A @ A.T)) @ L
        if printed or i > n / 2:
            far = rng.normal() * np.exp((X_worst - X[k]) / j**2)
        s.select(k, s.redraw(np.where(j > n / 2, far, near)))
    X_best, X_worst, f_g, f_w = *X[[s.F.argmin(), s.F.argmax()]], s.F.min(), s.F.max()
    for k in rng.sample(scouts, SD):  # Eq. 17
        if s.F[k] > f_g:
            new = X_best + rng.normal(s.D) * abs(X[k] - X_best)
        else:
            K = 2 * rng.uniform() - 1
            new = X[k] + K * abs(X[k] - (X_best if printed else X_worst)) / (s.F[k] - f_w + 1e-50)
        s.select(k, s.redraw(new))


def edo(s, order, memoryless, time, printed):
    Xwinners, rng = s.X, s.rng
    Xguide, M, h = Xwinners[order[:3]].mean(axis=0), Xwinners.mean(axis=0), 2 * rng.uniform() - 1
    a, b, c = h**10, h**5, (1 - time) * h
    for i in range(s.N):  # Eq. 18
        variance = ((Xguide + memoryless[i]) / 2) ** 2
        if rng.uniform() >= 0.5:
            r1 = rng.choice(range(s.N))
            D1, D2 = M - Xwinners[r1], M - Xwinners[rng.choice(range(s.N), but=[r1])]
            Z1, Z2 = M - D1 + D2, M - D2 + D1
            V = Xwinners[i] - M + (c * Z1 + (1 - c) * Z2)
        elif np.array_equal(Xwinners[i], memoryless[i]):
            V = a * (memoryless[i] - variance) + b * Xguide
        else:
            V = b * (memoryless[i] - variance) + np.log(1 - rng.uniform()) * Xwinners[i]
        memoryless[i] = s.redraw(V)
    for i in range(s.N):
        s.select(i, memoryless[i], np.equal if printed else np.less)


def bfpa(s, printed=False):
    X, rng, Lb, Ub, order = s.X, s.rng, s.lb, s.ub, list(range(s.N))

    def handle_bounds(x):  # Eq. 22, 23
        phi = (Ub + Lb) * 0.5
        below = np.where(Lb - x <= phi, 2 * Lb - x, Lb)
        above = np.where(x - Ub <= phi, 2 * Ub - x, Ub)
        return np.select([x < Lb, x > Ub], [below, above], x).clip(Lb, Ub)

    while True:
        B, C = np.split(s.sort(order), [s.N // 2])
        for i in range(s.N):
            if rng.uniform() <= (0.8 if printed else 0.2):  # Eq. 17
                new = X[i] + rng.normal() * (s.best - X[i])  # Eq. 18
            else:
                if printed:
                    B, C = np.split(s.sort(order), [s.N // 2])
                i1, i2 = rng.choice(B), rng.choice(C)
                new = X[i] + rng.uniform() * (X[i1] - X[i2])  # Eq. 19
            s.select(i, handle_bounds(new), np.less_equal)
        i3, eta, z = rng.choice(B), 3.57 + 0.43 * rng.uniform(), rng.uniform()
        new = X[i3].copy()
        for j in range(s.D):
            z = z * eta * (1 - z)  # Eq. 20
            step, r5 = rng.uniform(2)
            if r5 < s.time:
                new[j] = s.best[j] + step * (2 * z - 1)  # Eq. 21
        s.select(i3, handle_bounds(new), np.less_equal)


def dpgsk(s, printed=False):
    x, f, rng, Np, kf, kr = s.X, s.F, s.rng, s.N, 0.5, 0.9
    order, lots, top = list(range(Np)), list(range(Np)), round(0.1 * Np)

    def junior(i):  # Eq. 10
        rank = order.index(i)
        ranks = {0: (1, 2), Np - 1: (Np - 3, Np - 2)}.get(rank, (rank - 1, rank + 1))
        before, after = (order[k] for k in ranks)
        r = rng.choice(range(Np), but=[before, i, after])
        return x[i] + kf * ((x[before] - x[after]) + (x[r] - x[i] if f[i] > f[r] else x[i] - x[r]))

    def senior(i):  # Eq. 11
        groups = order[:top], order[top:-top], order[-top:] if printed else order[::-1][:top]
        best, m, worst = (rng.choice(group, but=[i] * printed) for group in groups)
        return x[i] + kf * ((x[best] - x[worst]) + (x[m] - x[i] if f[i] > f[m] else x[i] - x[m]))

    while True:
        s.sort(order)
        in_pop1, trials = np.less(rng.sample(lots, Np), Np // 2), x.copy()
        for i in sorted(order, key=lambda i: not in_pop1[i]) if printed else order:
            moved = junior(i) if in_pop1[i] else senior(i)
            new = np.where(rng.uniform(s.D) <= kr, moved, x[i])
            bound = new.clip(s.lb, s.ub)
            trials[i] = np.where(bound == new, new, (bound + x[i]) / 2)
            if printed:
                s.select(i, trials[i], np.less_equal)
        for i in [] if printed else range(Np):
            s.select(i, trials[i], np.less_equal)


TRANSCRIPTIONS = {"aplo": aplo}
for each in (ico, issaedo, bfpa, dpgsk):
    TRANSCRIPTIONS |= {each.__name__: each, f"{each.__name__}-printed": partial(each, printed=True)}
ONE_GENERATION = {"issaedo": 3 * 20 + 2, "bfpa": 20 + 1}


def agree(name, transcription, budget, seed, size=20, dimensions=7):
    problem = landscape("rastrigin", dimensions=dimensions, lower=-2.0, upper=9.0)
    result, _, _, total = watched(problem, name, evaluations=budget, population=size, seed=seed)
    plain = Plain(problem, size, budget, seed)
    with suppress(Spent):
        transcription(plain)
    return np.allclose([total, *result.x], [sum(plain.values), *plain.best], rtol=1e-8)


@pytest.mark.parametrize("name", TRANSCRIPTIONS)
def test_one_step_is_the_papers(name):
    budget = 20 + ONE_GENERATION.get(name.removesuffix("-printed"), 20)
    assert all(agree(name, TRANSCRIPTIONS[name], budget, seed) for seed in range(8))


@pytest.mark.parametrize("name", TRANSCRIPTIONS)
def test_so_are_the_steps_that_depend_on_earlier_ones(name):
    assert agree(name, TRANSCRIPTIONS[name], 400, seed=0)
    assert agree(name, TRANSCRIPTIONS[name], 200, seed=1, dimensions=13)


@pytest.mark.parametrize("name", ["ico", "issaedo", "bfpa", "dpgsk"])
def test_the_comparison_tells_the_two_forms_apart(name):
    assert not agree(name, TRANSCRIPTIONS[f"{name}-printed"], 200, seed=0)
