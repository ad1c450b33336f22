"""Least squares over the frequencies, amplitudes and phases of a few tones."""

import math
from functools import cached_property

import numpy as np

from bitstream.array_types import Array

_RIDGE = 1e-12  # per sample: the sine of a tone at 0 Hz is zero, and must not make the equations singular
_EDGE_BINS = 0.1  # Nearer to 0 Hz, or to half a regular rate, a tone is an offset there and not a ramp.
_LONGEST_STEP_BINS = 0.5
_SETTLED = 0.01  # of one sample's noise energy: a step that promises less is within a tenth of a deviation
_ITERATIONS = 12
_HALVINGS = 4
_DAMPING = 1e-9  # keeps a step finite when two tones meet
_TINY = 1e-100  # keeps a divisor from zero


def _waves(frequencies: Array, times: Array) -> Array:
    """For each frequency, its cosine and its negated sine."""
    turns = -2j * np.pi * frequencies[:, None]
    if (np.diff(times) == 1).all():  # A product of two short tables saves nearly all the sines.
        width = math.isqrt(len(times))
        table = np.exp(turns * times[::width])[:, :, None] * np.exp(turns * np.arange(width))[:, None]
        phasors = table.reshape(len(frequencies), table.shape[1] * width)[:, : len(times)]
    else:
        phasors = np.exp(turns * times)
    return np.stack((phasors.real, phasors.imag), axis=1)


class ToneFit:
    """The best amplitudes for fixed frequencies. Time is in mean sampling periods, and near 0."""

    def __init__(self, y: Array, times: Array, frequencies: Array, waves: Array | None = None) -> None:
        self._y = y
        self._times = times
        self.frequencies = frequencies
        self._waves = _waves(frequencies, times) if waves is None else waves
        self._basis = self._waves.reshape(-1, len(times))
        self._gram = self._basis @ self._basis.T + _RIDGE * len(y) * np.eye(len(self._basis))
        self._inverse = np.linalg.inv(self._gram)
        weights = self._inverse @ (self._basis @ y)
        weights += self._inverse @ (self._basis @ (y - weights @ self._basis))
        self._pairs = weights.reshape(-1, 2)
        self.residual = y - weights @ self._basis
        self.energy = float(self.residual @ self.residual)

    def __len__(self) -> int:
        return len(self.frequencies)

    @property
    def amplitudes(self) -> Array:
        """Complex: amplitude × exp(i phase)."""
        return np.asarray(self._pairs[:, 0] + 1j * self._pairs[:, 1])

    @property
    def freedom(self) -> int:
        return max(len(self._y) - 3 * len(self), 1)

    @cached_property
    def own_energies(self) -> Array:
        return np.asarray(np.einsum("ki,kij,kj->k", self._pairs, self._blocks(self._gram), self._pairs))

    @cached_property
    def unique_energies(self) -> Array:
        """How much the residual's energy would grow without each tone, the other frequencies held."""
        information = np.linalg.inv(self._blocks(self._inverse))
        return np.asarray(np.einsum("ki,kij,kj->k", self._pairs, information, self._pairs))

    def without(self, place: int) -> "ToneFit":
        return ToneFit(
            self._y, self._times, np.delete(self.frequencies, place), np.delete(self._waves, place, 0)
        )

    def at(self, frequencies: Array) -> "ToneFit":
        return ToneFit(self._y, self._times, frequencies)

    def refined(self, highest: float) -> "ToneFit":
        """Gauss-Newton on the frequencies, from 0 to `highest`, with the amplitudes projected out."""
        if not len(self):
            return self
        fit = self
        bin_width = 1 / len(self._y)
        folds = highest == 0.5 and not (self._times % 1).any()
        for _ in range(_ITERATIONS):
            step, promised = fit._newton_step()
            if promised <= _SETTLED * fit.energy / fit.freedom:
                break
            step = step.clip(-_LONGEST_STEP_BINS * bin_width, _LONGEST_STEP_BINS * bin_width)
            for halving in range(_HALVINGS):
                moved = (fit.frequencies + step / 2**halving).clip(0, highest)
                moved[moved < _EDGE_BINS * bin_width] = 0.0
                if folds:
                    moved[moved > 0.5 - _EDGE_BINS * bin_width] = 0.5
                if (trial := self.at(moved)).energy < fit.energy:
                    break
            else:
                break
            gained = fit.energy - trial.energy
            fit = trial
            if gained <= _SETTLED * fit.energy / fit.freedom:
                break
        return fit

    def _newton_step(self) -> tuple[Array, float]:
        """The change of the frequencies, and the energy that it should remove."""
        slopes = self._pairs[:, :1] * self._waves[:, 1] - self._pairs[:, 1:] * self._waves[:, 0]
        slopes *= 2 * np.pi * self._times
        overlaps = slopes @ self._basis.T
        curvature = slopes @ slopes.T - overlaps @ self._inverse @ overlaps.T
        # Scaled by what each would be alone, so that a weak tone moves beside a strong one.
        scales = 1 / (np.abs(self.amplitudes) * len(self._y) ** 1.5 + _TINY)
        gradient = slopes @ self.residual * scales
        step = np.linalg.solve(curvature * np.outer(scales, scales) + _DAMPING * np.eye(len(self)), gradient)
        return step * scales, float(step @ gradient)

    def _blocks(self, matrix: Array) -> Array:
        places = np.arange(len(self))
        return matrix.reshape(len(self), 2, len(self), 2)[places, :, places]
