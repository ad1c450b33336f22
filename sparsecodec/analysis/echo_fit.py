"""Weighted least squares over the gains and fractional delays of a few echoes."""

import numpy as np

from bitstream.array_types import Array

REACH = 24
"""Samples on each side that a fractional delay reads. Enough for signals below 0.44 of the sample rate."""

_BLOCK = 1024
_ITERATIONS = 8
_SETTLED = 1e-3  # samples
_WEIGHT_RANGE = 1e-3  # Blocks quieter than this share of the mean error count no more for it.
_EXACT_FIT = 1e-12  # of the recording's power
_TINY = 1e-300  # keeps a divisor from zero
_MAYBE_REAL = 4  # standard errors
_NOISY_STEP = 0.1  # samples that noise moves an echo whose score is near zero
_NUDGE = 1e-4  # samples, for a derivative by differences


def _kernel(fraction: float) -> Array:
    offsets = np.arange(-REACH, REACH + 1) - fraction
    return np.asarray(np.sinc(offsets) * np.cos(np.pi * offsets / (2 * REACH + 2)) ** 4)


def _kernel_slope(fraction: float) -> Array:
    return np.asarray((_kernel(fraction + _NUDGE) - _kernel(fraction - _NUDGE)) / (2 * _NUDGE))


class EchoFit:
    """`recording` as a sum of delayed copies of `reference`. Delays are in samples.

    Each block counts inversely to its error, so that talk over the recording, clipping or a start that the
    reference does not cover do not bias the result.
    """

    def __init__(self, reference: Array, recording: Array, longest: int) -> None:
        self._length = len(recording)
        self._lead = longest + 2 * REACH
        self._longest = longest
        self._reference = np.pad(reference, (self._lead, 2 * REACH))
        self._recording = recording
        self._starts = np.arange(0, self._length, _BLOCK)
        self.delays = np.zeros(0)
        self.gains = np.zeros(0)
        self.scores = np.zeros(0)
        self.residual = recording

    def weights(self) -> Array:
        """For each sample, the factor that evens out the residual's level."""
        sizes = np.diff(self._starts, append=self._length)
        powers = np.add.reduceat(self.residual**2, self._starts) / sizes
        floor = _WEIGHT_RANGE * powers.mean() + _EXACT_FIT * np.mean(self._recording**2)
        return np.repeat((powers + floor) ** -0.5, sizes)

    def fit(self, delays: Array) -> None:
        """Gauss-Newton from `delays`. `scores` become the gains over their standard errors."""
        self.delays = delays
        self.gains = np.zeros(0)
        self.scores = np.zeros(0)
        if not len(delays):
            self.residual = self._recording
            return
        for iteration in range(_ITERATIONS):
            weights = self.weights()
            copies = np.array([self._delayed(delay, slope=False) for delay in self.delays])
            weighted = copies * weights
            inverse = np.linalg.pinv(weighted @ weighted.T, hermitian=True)
            self.gains = inverse @ (weighted @ (self._recording * weights))
            self.residual = self._recording - self.gains @ copies
            errors = self.residual * weights
            # From the scatter between blocks, which holds for noise of any colour.
            scatter = inverse @ np.add.reduceat(weighted * errors, self._starts, axis=1)
            variances = np.maximum((scatter**2).sum(axis=1), inverse.diagonal() * np.mean(errors**2))
            self.scores = np.abs(self.gains) / np.sqrt(variances + _TINY)
            if iteration == _ITERATIONS - 1:
                break
            slopes = np.array([self._delayed(delay, slope=True) * weights for delay in self.delays])
            overlaps = slopes @ weighted.T
            curvature = slopes @ slopes.T - overlaps @ inverse @ overlaps.T
            products = np.linalg.lstsq(curvature, slopes @ errors)[0]
            steps = np.divide(products, self.gains, out=np.zeros(len(delays)), where=self.gains != 0)
            # Only echoes that may be real need settle, and only as far as the noise allows.
            moves = np.abs(steps) * (self.scores > _MAYBE_REAL)
            if iteration and (moves < _SETTLED + _NOISY_STEP / (self.scores + 1)).all():
                break
            self.delays = (self.delays + steps.clip(-0.5, 0.5)).clip(0, self._longest)

    def error_of(self, delays: Array, gains: Array) -> Array:
        """What these echoes leave of the recording."""
        copies = (gain * self._delayed(delay, slope=False) for delay, gain in zip(delays, gains, strict=True))
        return np.asarray(self._recording - sum(copies))

    def _delayed(self, delay: float, *, slope: bool) -> Array:
        """The reference after `delay`, or the derivative of that by the delay."""
        whole = round(delay)
        fraction = delay - whole
        kernel = _kernel_slope(fraction) if slope else _kernel(fraction)
        start = self._lead - whole - REACH
        return np.convolve(self._reference[start : start + self._length + 2 * REACH], kernel, "valid")
