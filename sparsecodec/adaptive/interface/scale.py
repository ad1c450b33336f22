"""The warning that a filter's default regularization is too strong for its input."""

import warnings

import numpy as np

from bitstream.array_types import Floats
from sparsecodec.adaptive.interface.memory import REGULARIZATION, Memory, check_memory

_FEWEST_SAMPLES = 32  # Before that, the regularization is meant to matter.
_HARMFUL = 0.05  # of a tap's energy
_HARMLESS = 1e-3


class _Watch:
    """Compares what is left of the regularization with the energy that the input gives a tap."""

    def __init__(self, memory: Memory, window: float) -> None:
        self._memory = memory
        self._window = window
        self._samples = self._sounding = self._values = 0
        self._squares = 0.0

    def is_settled_by(self, inputs: Floats, samples: int) -> bool:
        values = int(np.count_nonzero(inputs))
        memory = self._memory
        self._samples += samples
        self._sounding += min(samples, values)
        self._values += values
        self._squares += float(np.vdot(inputs, inputs))
        if self._sounding < _FEWEST_SAMPLES or not self._squares:
            return False
        power = self._squares / self._values
        remembered = min(self._sounding, self._window)
        if memory.forgetting < 1:
            remembered = (1 - memory.forgetting**remembered) / (1 - memory.forgetting)
        left = memory.regularization * memory.forgetting**self._samples * (self._samples < self._window)
        share = (left / remembered + memory.floor) / power
        if share > _HARMFUL:
            warnings.warn(
                f"the default regularization of {REGULARIZATION:g} suits input of size 1, but this input's "
                f"size is about {power**0.5:.1g}, so the coefficients are pulled towards zero. "
                f"Pass regularization={REGULARIZATION * power:.0e}, or scale the data",
                RuntimeWarning,
                stacklevel=5,  # the caller of the filter's public method
            )
        return not _HARMLESS < share <= _HARMFUL


class ScaleAware:
    """The part of a filter that warns, once, when the caller left a harmful default in place."""

    _watch: _Watch | None = None

    def _check_memory(self, forgetting: object, regularization: object, window: float = np.inf) -> Memory:
        memory = check_memory(forgetting, REGULARIZATION if regularization is None else regularization)
        self._watch = _Watch(memory, window) if regularization is None else None
        return memory

    def _check_scale(self, inputs: Floats, samples: int) -> None:
        if self._watch and self._watch.is_settled_by(inputs, samples):
            self._watch = None
