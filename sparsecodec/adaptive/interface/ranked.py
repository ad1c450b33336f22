"""The Python side of filters that rank their taps and select an order."""

from abc import abstractmethod

import numpy as np

from bitstream.array_types import Floats, Integers
from sparsecodec.adaptive.interface.base import AdaptiveFilter
from sparsecodec.adaptive.kernels.order_state import ACTIVE, ORDER


class RankedFilter(AdaptiveFilter):
    """Its state has a `selection`, and unless `_ranking` is overridden a `descent`."""

    @property
    def active(self) -> int:
        """The number of active taps."""
        return int(self._state.selection.counts[ACTIVE])

    @property
    def order(self) -> int:
        """The number of taps selected; for a blend, the number with most weight."""
        return int(self._state.selection.counts[ORDER])

    @property
    def support(self) -> Integers:
        return self._ranking()[np.flatnonzero(self._trust())]

    @property
    def coefficients(self) -> Floats:
        coefficients = np.zeros(self.taps)
        coefficients[self._ranking()[: self.active]] = self._solution()
        return coefficients

    def _trust(self) -> Floats:
        return np.asarray(self._state.selection.trust[: self.active])

    def _ranking(self) -> Integers:
        """The tap in each place."""
        return np.asarray(self._state.descent.ranking)

    @abstractmethod
    def _solution(self) -> Floats:
        """The coefficient in each active place."""
