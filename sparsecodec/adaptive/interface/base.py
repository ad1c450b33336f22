"""The interface that all adaptive filters share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import kernel
from sparsecodec.adaptive.interface.scale import ScaleAware
from sparsecodec.adaptive.kernels.protocol import predict, update
from sparsecodec.argument_checks import check_samples


@kernel
def _run(
    state: Any, signal: Floats, at: int, step: int, targets: Floats, errors: Floats, learn: bool
) -> None:
    for time in range(len(targets)):
        errors[time] = targets[time] - predict(state, signal, at + time * step)
        if learn:
            update(state, targets[time], 1.0)


def row_offsets(taps: int) -> Integers:
    """The `offsets` of the state that an `AdaptiveFilter` drives."""
    return np.arange(taps, dtype=np.int64)


class AdaptiveFilter(ScaleAware, ABC):
    """The base of all filters that learn, sample by sample, to predict a target from its regressors.

    A call that raises leaves the filter as it was. Filters can be deep-copied and pickled.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    state : tuple
        For subclasses: the arrays that the compiled `predict` and `update` work on.
    """

    def __init__(self, taps: int, state: Any) -> None:
        """`state` follows `sparsecodec.adaptive.kernels.protocol`, and was built from `row_offsets(taps)`."""
        self._state = state
        self._last_regressors = np.zeros(taps)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.support)} of {self.taps} taps in use>"

    @property
    def taps(self) -> int:
        """The number of coefficients."""
        return len(self._last_regressors)

    @property
    @abstractmethod
    def coefficients(self) -> Floats:
        """A new array of all `taps` coefficients, zero outside the support."""

    @property
    def support(self) -> Integers:
        """The indices of the taps in use. Greedy filters list the most useful first."""
        return np.flatnonzero(self.coefficients)

    def predict(self, x: npt.ArrayLike) -> float:
        """Give the output for one sample, and learn nothing.

        Parameters
        ----------
        x : array_like, shape (taps)
            The regressors.

        Returns
        -------
        float
            The prediction.
        """
        regressors = check_samples("x", x, (self.taps,))
        return 0.0 - float(self._errors(regressors, 0, 0, np.zeros(1), learn=False)[0])

    def update(self, x: npt.ArrayLike, d: float) -> float:
        """Learn from one sample.

        Parameters
        ----------
        x : array_like, shape (taps)
            The regressors.
        d : float
            The target.

        Returns
        -------
        float
            The a-priori error: `d` less what `predict(x)` gave before.
        """
        regressors = check_samples("x", x, (self.taps,))
        target = check_samples("d", d, ())
        return float(self._learn(regressors, 0, 0, target.reshape(1))[0])

    def run(self, X: npt.ArrayLike, d: npt.ArrayLike) -> Floats:
        """Learn from many samples in turn.

        Parameters
        ----------
        X : array_like, shape (samples, taps)
            The regressors of each sample.
        d : array_like, shape (samples)
            The targets.

        Returns
        -------
        ndarray
            The a-priori errors: each target less what was predicted before it was learnt.
        """
        rows = check_samples("X", X, (None, self.taps))
        return self._learn(rows.reshape(-1), 0, self.taps, check_samples("d", d, (len(rows),)))

    def run_signal(self, u: npt.ArrayLike, d: npt.ArrayLike) -> Floats:
        """Learn as an FIR filter, in which tap j sees the input j samples ago.

        The delay line starts at zero, and goes on from call to call.

        Parameters
        ----------
        u : array_like, shape (samples)
            The input.
        d : array_like, shape (samples)
            The targets.

        Returns
        -------
        ndarray
            The a-priori errors: each target less what was predicted before it was learnt.
        """
        signal = check_samples("u", u, (None,))
        targets = check_samples("d", d, signal.shape)
        newest_first = np.concatenate((signal[::-1], self._last_regressors))
        return self._learn(newest_first, len(signal) - 1, -1, targets)

    def _learn(self, signal: Floats, at: int, step: int, targets: Floats) -> Floats:
        self._check_scale(signal, len(targets))
        errors = self._errors(signal, at, step, targets, learn=True)
        if len(targets):
            last = at + (len(targets) - 1) * step
            self._last_regressors = signal[last : last + self.taps].copy()
        return errors

    def _errors(self, signal: Floats, at: int, step: int, targets: Floats, *, learn: bool) -> Floats:
        errors = np.empty(len(targets))
        _run(self._state, signal, at, step, targets, errors, learn)
        return errors
