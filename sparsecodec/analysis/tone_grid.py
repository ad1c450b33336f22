"""Fuchs's estimator: a non-negative LASSO over frequency × phase, then one tone for each cluster of terms.

"On the use of sparse representations in the identification of line spectra", section 4. Time is counted
from the middle sample, in mean sampling periods.
"""

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from bitstream.array_types import Array
from sparsecodec.solvers.dictionaries.dictionary import Dictionary, reciprocals
from sparsecodec.solvers.dictionaries.sinusoids import SinusoidDictionary, real_parts
from sparsecodec.solvers.homotopy import lasso
from sparsecodec.solvers.solution import Indices

OVERSAMPLING = 8
"""Grid frequencies in one FFT bin: the paper's n_f = 4n."""
PHASES = 16

_NEAR_PENALTY = 0.8  # Frequencies that correlate this nearly as much as the penalty are likely to enter.
_CLUSTER_GAP = OVERSAMPLING / 3  # Clusters whose centres are a third of a bin apart are two tones.
_BATCH = 1024  # frequencies that join the working set at once
_FLOOR_BINS = 64  # the width over which coloured noise counts as white
_DRIFT_BINS = 8  # the least such width


class ToneGrid:
    def __init__(self, times: Array, highest: float) -> None:
        self.times = times
        self.highest = highest
        self.spacing = 1 / (OVERSAMPLING * len(times))
        count = math.floor(highest / self.spacing + 1e-6) + 1  # Rounding must not lose the last point.
        self.atoms = SinusoidDictionary(times, self.spacing, count, PHASES)
        self.weights = reciprocals(self.atoms.column_norms).reshape(count, PHASES)

    def fuchs_penalty(self) -> float:
        """Section 4.3's h, for noise of standard deviation 1."""
        return math.sqrt(math.log(2 * self.weights.size))

    def heights(self, y: Array) -> Array:
        """At each frequency, the largest correlation of `y` with a sinusoid of norm 1."""
        return np.asarray((self.atoms.rmatvec(y).reshape(self.weights.shape) * self.weights).max(axis=1))

    def noise_levels(self, y: Array, *, coloured: bool) -> Array:
        """The noise's standard deviation at each frequency, from a periodogram's median, which tones skip."""
        span = self.times.max() - self.times.min()
        window = np.sin(np.pi * (self.times - self.times.min() + 0.5) / (span + 1)) ** 2
        powers = np.abs(self.atoms.transform(y * window)) ** 2 / (window @ window) / math.log(2)
        if not coloured:
            return np.full(len(powers), math.sqrt(np.median(powers)))
        # Leakage from a steep spectrum hides tones just as noise does, so the higher of the two counts.
        leaking = np.abs(self.atoms.transform(y)) ** 2 / len(y) / math.log(2)
        places = np.arange(len(powers))
        stride = OVERSAMPLING // 2
        floor = np.maximum(_local_median(powers[::stride]), _local_median(leaking[::stride]))
        return np.sqrt(np.interp(places, places[::stride], floor))

    def clusters(self, y: Array, penalties: Array) -> tuple[Array, Array]:
        """The frequency and complex amplitude of each cluster, strongest first, for a penalty a frequency."""
        indices, values = self._solve(y, penalties)
        rows, places = np.divmod(indices, PHASES)
        frequencies = []
        amplitudes = []
        for cluster in _group(rows, values):
            weights = values[cluster]
            frequencies.append(self.spacing * np.average(rows[cluster], weights=weights))
            direction = weights @ np.exp(1j * self.atoms.phases[places[cluster]])
            amplitudes.append(weights.sum() * np.exp(1j * np.angle(direction)))
        order = np.argsort(-np.abs(amplitudes))
        return np.array(frequencies)[order], np.array(amplitudes, complex)[order]

    def _solve(self, y: Array, penalties: Array) -> tuple[Indices, Array]:
        """The LASSO on the whole grid, solved on ever more frequencies until no other would enter."""
        working = np.zeros(len(penalties), bool)
        indices = np.zeros(0, np.intp)
        values = np.zeros(0)
        residual = y
        while True:
            excess = np.where(working, 0.0, self.heights(residual) / penalties)
            if excess.max() <= 1:
                return indices, values
            likely = np.flatnonzero(excess > _NEAR_PENALTY)
            working[likely[np.argsort(-excess[likely])[:_BATCH]]] = True
            rows = np.flatnonzero(ndimage.maximum_filter1d(working, OVERSAMPLING + 1))
            working[rows] = True
            part = _GridRows(self.atoms, rows, self.weights[rows] / penalties[rows, None])
            solution = lasso(part, y, 1.0, nonnegative=True)
            indices = part.indices[solution.support]
            values = (solution.coefficients * part.scales)[solution.support]
            residual = y - part.matvec(solution.coefficients)


def _local_median(powers: Array) -> Array:
    """Over `_FLOOR_BINS`, at two values a bin. Towards 0 Hz, where drift makes noise steep, over fewer."""
    medians = np.asarray(ndimage.median_filter(powers, 2 * _FLOOR_BINS + 1, mode="mirror"))
    for place in range(min(_FLOOR_BINS, len(powers))):
        medians[place] = max(medians[place], np.median(powers[: 2 * max(place, _DRIFT_BINS) + 1]))
    return medians


def _group(rows: Indices, values: Array) -> list[list[int]]:
    """Ward's clustering of the terms at the ascending grid `rows`. The paper leaves the rule open."""
    clusters = [[term] for term in range(len(rows))]
    while len(clusters) > 1:
        masses = np.array([values[cluster].sum() for cluster in clusters])
        gaps = np.diff(np.array([values[cluster] @ rows[cluster] for cluster in clusters]) / masses)
        costs = np.where(gaps < _CLUSTER_GAP, gaps**2 / (1 / masses[:-1] + 1 / masses[1:]), np.inf)
        best = int(costs.argmin())
        if np.isinf(costs[best]):
            break
        clusters[best] += clusters.pop(best + 1)
    return clusters


class _GridRows(Dictionary):
    """Some frequencies of a grid, with scaled columns."""

    def __init__(self, atoms: SinusoidDictionary, rows: Indices, scales: Array) -> None:
        self._atoms = atoms
        self._rows = rows
        self.scales = scales.ravel()
        self.indices = (PHASES * rows[:, None] + np.arange(PHASES)).ravel()
        self.shape = atoms.shape[0], len(self.indices)

    def matvec(self, x: Array) -> Array:
        spread = np.zeros(self._atoms.shape[1])
        spread[self.indices] = x * self.scales
        return self._atoms.matvec(spread)

    def rmatvec(self, y: Array) -> Array:
        return real_parts(self._atoms.transform(y)[self._rows], self._atoms.phases).ravel() * self.scales

    def column(self, index: int) -> Array:
        return np.asarray(self._atoms.column(self.indices[index]) * self.scales[index])

    @cached_property
    def column_norms(self) -> Array:
        return np.asarray(self._atoms.column_norms[self.indices] * self.scales)
