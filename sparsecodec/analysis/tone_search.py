"""Decides how many tones there are, and how strong the noise is.

Each round runs Fuchs's estimator on what the tones so far leave, fits all tones anew, and drops those that
chance would explain. A round looks only so far below its strongest tone, since the grid's error does too.
"""

import math

import numpy as np

from bitstream.array_types import Array
from sparsecodec.analysis.tone_fit import ToneFit
from sparsecodec.analysis.tone_grid import OVERSAMPLING, ToneGrid

QUIETEST_NOISE = 1e-10
"""As a share of the signal: the arithmetic resolves no more."""

_FALSE_ALARMS = 0.005  # for each analysis of white noise
_ROUND_DEPTH = 0.25  # of the strongest correlation: above a tone's first side lobe
_MOST_CANCELLATION = 60.0  # A tone this much larger than what it adds only cancels its neighbours.
_MOST_COLOURED_CANCELLATION = 10.0  # In real sound, such a pair is more often one tone that swells or fades.
_COLOURED_MARGIN = 1.5  # A local median is a rough estimate, and its errors would pass for tones.
_ROUNDS = 16
_SPLIT_BINS = np.array([-0.25, 0.25])


class ToneSearch:
    def __init__(self, y: Array, grid: ToneGrid, noise_std: float | None, *, coloured: bool) -> None:
        self._y = y
        self._grid = grid
        self._noise_std = noise_std
        self._coloured = coloured
        self._quietest = QUIETEST_NOISE * math.sqrt(y @ y / len(y))
        # A periodogram's highest peak, in units of its mean, seldom passes this.
        self._height = math.log(4 * len(grid.weights) / OVERSAMPLING / _FALSE_ALARMS)

    def run(self, most: int, count: int | None) -> ToneFit:
        """At most `most` tones; `count` of them if it is given."""
        fit = ToneFit(self._y, self._grid.times, np.zeros(0))
        for _ in range(_ROUNDS):
            proposed = self._propose(fit)[: most - len(fit)]
            if not len(proposed):
                break
            grown = self._pruned(self._refit(fit, proposed))
            if not self._better(grown, fit):
                break
            fit = grown
        if count is not None:
            while len(fit) > count:
                fit = fit.without(int(fit.unique_energies.argmin())).refined(self._grid.highest)
            while len(fit) < count:
                fit = self._one_more(fit)
        return fit

    def noise_levels(self, fit: ToneFit) -> Array:
        """The noise's standard deviation at each frequency of the grid."""
        if self._noise_std is not None:
            levels = np.full(len(self._grid.weights), self._noise_std)
        elif self._coloured:
            levels = self._grid.noise_levels(fit.residual, coloured=True)
        else:
            levels = np.full(len(self._grid.weights), math.sqrt(fit.energy / fit.freedom))
        return np.asarray(np.maximum(levels, self._quietest))

    def _propose(self, fit: ToneFit) -> Array:
        levels = self.noise_levels(fit)
        if self._noise_std is None and not self._coloured:  # Tones that are not yet found are no noise.
            floor = np.maximum(self._grid.noise_levels(fit.residual, coloured=False), self._quietest)
            levels = np.minimum(levels, floor)
        heights = self._grid.heights(fit.residual)
        audible = heights > levels * math.sqrt(self._height * (2 * _COLOURED_MARGIN if self._coloured else 1))
        if not audible.any():
            return np.zeros(0)
        penalties = np.maximum(self._grid.fuchs_penalty() * levels, _ROUND_DEPTH * heights[audible].max())
        if self._coloured:  # What stands in loud noise is not worth a place.
            penalties = np.maximum(penalties, levels * math.sqrt(2 * self._height))
        return self._grid.clusters(fit.residual, penalties)[0]

    def _refit(self, fit: ToneFit, more: Array) -> ToneFit:
        return fit.at(np.concatenate((fit.frequencies, more))).refined(self._grid.highest)

    def _thresholds(self, fit: ToneFit) -> Array:
        """The energy that each tone must remove."""
        rows = np.rint(fit.frequencies / self._grid.spacing).astype(int).clip(0, len(self._grid.weights) - 1)
        variances = self.noise_levels(fit)[rows] ** 2
        if self._noise_std is not None:
            return np.asarray(2 * self._height * variances)
        if self._coloured:
            return np.asarray(2 * self._height * _COLOURED_MARGIN * variances)
        return np.asarray(fit.freedom * math.expm1(2 * self._height / fit.freedom) * variances)  # an F-test

    def _pruned(self, fit: ToneFit) -> ToneFit:
        cancellation = _MOST_COLOURED_CANCELLATION if self._coloured else _MOST_CANCELLATION
        while True:
            before = len(fit)
            while len(fit):
                bars = np.maximum(self._thresholds(fit), fit.own_energies / cancellation)
                failing = np.flatnonzero(fit.unique_energies < bars)
                if not len(failing):
                    break
                fit = fit.without(int(failing[fit.unique_energies[failing].argmin()]))
            if len(fit) < before:
                fit = fit.refined(self._grid.highest)
            elif (merged := self._merged(fit)) is not None:
                fit = merged
            else:
                return fit

    def _merged(self, fit: ToneFit) -> ToneFit | None:
        """The fit with the closest pair made one, if that one does as well. Held frequencies hide this."""
        if len(fit) < 2:
            return None
        order = np.argsort(fit.frequencies)
        gaps = np.diff(fit.frequencies[order])
        if gaps.min() * len(self._y) > 1:
            return None
        pair = order[gaps.argmin() :][:2]
        middle = np.average(fit.frequencies[pair], weights=fit.own_energies[pair])
        merged = fit.at(np.append(np.delete(fit.frequencies, pair), middle)).refined(self._grid.highest)
        return merged if merged.energy - fit.energy < self._thresholds(fit)[pair].min() else None

    def _better(self, grown: ToneFit, fit: ToneFit) -> bool:
        return len(grown) > 0 and fit.energy - grown.energy > self._thresholds(grown).min() / 2

    def _one_more(self, fit: ToneFit) -> ToneFit:
        """The residual's highest peak joins, or the tone nearest to it splits: whichever fits better."""
        peak = self._grid.spacing * (self._grid.heights(fit.residual) / self.noise_levels(fit)).argmax()
        starts = [fit.at(np.append(fit.frequencies, peak))]
        if len(fit):
            nearest = int(np.abs(fit.frequencies - peak).argmin())
            halves = (fit.frequencies[nearest] + _SPLIT_BINS / len(self._y)).clip(0, self._grid.highest)
            starts.append(fit.at(np.append(np.delete(fit.frequencies, nearest), halves)))
        # The likelihood may be highest where two tones meet, with amplitudes beyond all bounds.
        trials = [*starts, *(start.refined(self._grid.highest) for start in starts)]
        sound = [t for t in trials if (t.own_energies <= _MOST_CANCELLATION * t.unique_energies).all()]
        return min(sound or starts, key=lambda trial: trial.energy)
