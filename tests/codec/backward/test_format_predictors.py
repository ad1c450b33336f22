"""docs/format/predictors.md, written out in plain Python. The kernels must give the same bits."""

import numpy as np
import pytest

from sparsecodec.adaptive.interface.base import _run
from sparsecodec.codec.backward.first_filters import new_state

OFFSETS = [-1, 5000, -2, 4999, -3, 5001, -4, -5, 4998, -6, -7]  # a channel, and a reference 5000 after it
N, ACTIVE, PERIOD, LAMBDA = len(OFFSETS), 7, 4, 0.998


def coarse(v):
    return v + 1e-24 - 1e-24


def dot(a, b):
    sums = np.zeros(8)
    for i, product in enumerate(a * b):
        sums[i % 8] += product
    while len(sums) > 1:
        sums = sums[: len(sums) // 2] + sums[len(sums) // 2 :]
    return sums[0]


def less(value, terms):
    for term in terms:
        value = value - term
    return value


def exchange(values, i, j):
    values[i], values[j] = values[j], values[i]


class Dense:
    def __init__(self):
        self.F, self.energy, self.weight = np.eye(N), np.full(N, 100.0), np.zeros(N)

    def predict(self, u):
        self.u = u
        return dot(self.weight, u)

    def update(self, target, variance):
        gain, spread = np.zeros(N), variance
        for j in range(N):
            z = coarse(dot(self.F[j], self.u))
            scaled, step = z / self.energy[j], z / spread
            spread += scaled * z
            self.energy[j] = (self.energy[j] + step * z) * LAMBDA + 1e-4
            self.F[j], gain = self.F[j] - step * gain, gain + scaled * self.F[j]
        self.weight += coarse(target - dot(self.weight, self.u)) / spread * gain


class Shared:
    def __init__(self, criterion):
        self.criterion, self.M, self.rank = criterion, ACTIVE, list(range(N))
        self.G, self.energy, self.score = np.zeros((N, N)), np.full(N, 100.0), np.full(N, 1e-60)
        self.cross, self.output, self.residual, self.c = np.zeros((4, N))
        self.handicap, self.best, self.order = np.ones(N), 1, 1
        self.power = self.count = self.clock = 0

    def add(self, decay, x, target, w):
        d = target + 1e-20
        self.G = self.G * decay + np.outer(w * x, x)
        self.energy = self.energy * decay + abs(w) * x * x + 1e-4
        self.cross, self.power = self.cross * decay + w * d * x, self.power * decay + w * d * d

    def learn(self, target, w):
        self.add(LAMBDA, self.x, target, w)
        self.count = self.count * LAMBDA + 1

    def update(self, target, variance):
        w, e, self.clock = 1 / variance, (target - self.output)[: self.M], self.clock + 1
        self.score[: self.M] = self.score[: self.M] * LAMBDA + 1e-60 + e * e * w
        self.learn(target, w)
        self.adapt()

    def trusted(self):
        return np.diff(self.output[: self.best], prepend=0).cumsum()[-1]

    def select(self):
        cost = self.score
        if self.criterion == "bic":
            cost = np.maximum(self.residual, 1e-13 * self.power) * self.count ** (np.arange(N) / self.count)
        self.best = 1 + int(np.argmin((cost * self.handicap)[: self.M]))


class Grouped(Shared):
    size = 4

    def __init__(self, criterion):
        super().__init__(criterion)
        self.grid = [range(first, min(first + self.size, N)) for first in range(0, N, self.size)]
        self.group, self.ridge = self.grid[: -(-ACTIVE // self.size)], 100.0
        self.M, self.U, self.gain = sum(map(len, self.group)), np.zeros((N, N)), np.zeros(N)

    def predict(self, u):
        z = self.x = (u[[0, 2, 4, 6, 7, 9, 10, 8, 3, 1, 5]] if self.size > 1 else u) + 1e-20
        total = 0.0
        for k in range(self.M):
            v = coarse(z[self.rank[k]])
            self.output[k] = total = total + v * self.gain[k]
            z = z - v * self.U[k]
        return self.trusted()

    def invert(self, v, p):
        return 1 / v if v > 0.25 * 1e-13 * self.energy[p] else 0.0

    def worth(self, g):
        A, a, total = self.B.copy(), self.left.copy(), 0.0
        for i in g:
            inverse = self.invert(A[i, i], i)
            total += a[i] * coarse(a[i] * inverse)
            for m in range(i + 1, g.stop):
                overlap = coarse(A[i, m] * inverse)
                a[m], A[m] = a[m] - overlap * a[i], A[m] - overlap * A[i]
        return total / len(g)

    def adapt(self):
        self.ridge = self.ridge * LAMBDA + 1e-4
        if self.clock % PERIOD:
            return
        self.left, self.B = self.cross.copy(), self.G + np.diag(self.ridge + 1e-13 * self.energy)
        group, U, rest, k, free, pivot = self.group, self.U, self.power, 0, np.ones(N), np.zeros(N)
        for r in range(len(group)):
            if self.clock % (4 * PERIOD) == 0:
                if r + 1 == len(group):
                    group[r] = max([group[r], *(g for g in self.grid if free[g[0]])], key=self.worth)
                elif self.worth(group[r + 1]) > self.worth(group[r]):
                    exchange(group, r, r + 1)
            for p in group[r]:
                self.rank[k], pivot[k], c, free[p] = p, self.B[p, p], self.left[p], 0
                inverse = self.invert(pivot[k], p)
                U[k] = coarse(less(self.G[p], (U[i, p] * pivot[i] * U[i] for i in range(k))) * inverse) * free
                self.left, self.B = self.left - c * U[k], self.B - np.outer(pivot[k] * U[k], U[k])
                self.gain[k] = coarse(c * inverse)
                self.residual[k] = rest = rest - c * self.gain[k]
                self.handicap[k], k = 1 if p == group[r][-1] else 1e30, k + 1
        self.score[self.M : k], self.M = self.score[self.M - 1], k
        self.select()


class Sliding(Grouped):
    size = 1

    def __init__(self, criterion):
        super().__init__(criterion)
        self.ring, self.oldest = [(np.zeros(N), 0.0, 0.0)] * 2048, np.full(2048, LAMBDA).cumprod()[-1]

    def learn(self, target, w):
        slot = (self.clock - 1) % 2048
        self.add(LAMBDA, *self.ring[slot][:2], -self.oldest * self.ring[slot][2])
        self.ring[slot] = self.x, target, w
        if slot < 2047:
            self.add(1, self.x, target, w)
        else:
            self.ridge = 0
            for s, sample in enumerate(self.ring):
                self.add(LAMBDA if s else 0, *sample)
        if self.clock <= 2048:
            self.count = self.count * LAMBDA + 1


class Pursuit(Shared):
    def take(self, u):
        self.x = u + 1e-20
        for reach in 1, 2:
            for offset in sorted(OFFSETS):
                if offset + reach in OFFSETS:
                    j, newer = OFFSETS.index(offset), OFFSETS.index(offset + 1)
                    self.x[j] = self.x[j] - self.x[newer] + 1e-20

    def product(self, p, q):
        return self.energy[p] if p == q else self.G[p, q]

    def align(self, p, n):
        return less(self.cross[p], (self.c[k] * self.product(p, self.rank[k]) for k in range(n)))

    def merit(self, p, v):
        return v * v / self.energy[p]

    def contest(self, n):
        v = less(self.cross, (self.c[k] * self.G[self.rank[k]] for k in range(n)))
        return n + int(np.argmax((v * v / self.energy)[self.rank[n:]]))


class Cyclic(Pursuit):
    def __init__(self, criterion):
        super().__init__(criterion)
        (self.L, self.H), self.a = np.zeros((2, N, N)), np.zeros(N)

    def predict(self, u):
        self.take(u)
        self.output = (self.x[self.rank] * np.tril(self.L)).cumsum(axis=1)[:, -1]
        return self.trusted()

    def descend(self, first, n, sweeps):
        fall = 0.0
        for k in [*range(first, n)] * sweeps:
            step = coarse(self.a[k] * (1 / self.H[k, k]))
            fall, self.c[k] = fall + step * self.a[k], self.c[k] + step
            self.a[:n] -= step * self.H[k, :n]
        return fall

    def adapt(self):
        if self.clock % (4 * PERIOD):
            return
        rest, rank = self.power, self.rank
        for m in range(self.M):
            if m == self.M - 1:
                exchange(rank, m, self.contest(m))
            elif np.diff([self.merit(p, self.align(p, m)) for p in rank[m : m + 2]]) > 0:
                exchange(rank, m, m + 1)
            self.H[m, : m + 1] = self.H[: m + 1, m] = [self.product(rank[m], q) for q in rank[: m + 1]]
            self.a[m], self.c[m] = self.align(rank[m], m), 0
            self.residual[m] = rest = rest - self.descend(m, m + 1, 1) - self.descend(0, m + 1, 5)
            self.L[m] = self.c
        self.select()


class DoubleResidual(Pursuit):
    def predict(self, u):
        self.take(u)
        self.output = (self.c * self.x[self.rank]).cumsum()
        return self.output[self.order - 1]

    def swap(self, i, j):
        exchange(self.rank, i, j)
        exchange(self.c, i, j)

    def improve(self, k, rival, n):
        p, q, c = self.rank[k], self.rank[rival], self.c
        v, rival_v, other = self.align(p, n), self.align(q, n), c[rival] if rival < n else 0.0
        alone = v + c[k] * self.energy[p] + other * self.G[p, q]
        rival_alone = rival_v + c[k] * self.G[p, q] + other * self.energy[q]
        if rival != k and self.merit(q, rival_alone) > self.merit(p, alone):
            self.swap(k, rival)
            p, v = q, rival_v if rival < n else rival_alone - c[k] * self.energy[q]
        c[k] += coarse(v / self.energy[p])

    def adapt(self):
        M, c, opened, rest = self.M, self.c, min(self.order, self.M - 1), self.power
        for k in range(opened):
            self.improve(k, k + 1, self.order)
        winner = self.contest(opened)
        if winner >= M:
            exchange(self.rank, winner, M - 1)
            c[M - 1], winner = 0, M - 1
        for k in range(winner, opened, -1):
            self.swap(k, k - 1)
        self.improve(opened, opened, opened + 1)
        for k in range(opened + 1, M):
            self.improve(k, min(k + 1, M - 1), M)
        for k, p in enumerate(self.rank[:M]):
            self.residual[k] = rest = rest - c[k] * (2 * self.align(p, k) - c[k] * self.energy[p])
        self.select()
        self.order += np.sign(self.best - self.order)


KINDS = {"sliding-grls": Sliding, "group-grls": Grouped, "icamp": Cyclic, "dcd-amp": DoubleResidual}


def two_channels():
    white = np.random.default_rng(0).standard_normal((2, 5000))
    reference = np.convolve(white[0], np.hanning(9), "same")
    own = np.convolve(white[1], [1, 0.9, 0.5, 0, 0.4], "same") + np.roll(reference, 1) * np.linspace(
        2, -9, 5000
    )
    return np.round(300 * np.concatenate((own, reference)))


@pytest.mark.parametrize(
    ("name", "order"), [("rls", "pls"), *((n, o) for n in KINDS for o in ("pls", "bic"))]
)
def test_the_kernels_do_what_the_format_says(name, order):
    signal, errors = two_channels(), np.empty(2200 if name == "sliding-grls" else 500)
    targets = signal[10:][: len(errors)]
    _run(new_state(name, np.array(OFFSETS), ACTIVE, LAMBDA, order), signal, 10, 1, targets, errors, True)
    reference = Dense() if name == "rls" else KINDS[name](order)
    for time, target in enumerate(targets):
        assert target - reference.predict(signal[np.add(OFFSETS, 10 + time)]) == errors[time], time
        reference.update(target, 1.0)
