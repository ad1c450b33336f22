"""The Python side of filters that rank their taps and select an order."""

from abc import abstractmethod
from typing import Any

import numpy as np

from bitstream.array_types import Floats, Integers
from sparsecodec.adaptive.interface.base import AdaptiveFilter
from sparsecodec.adaptive.kernels.order_state import ACTIVE, ORDER, Selection


class RankedFilter(AdaptiveFilter):
    def __init__(self, taps: int, state: Any, selection: Selection) -> None:
        super().__init__(taps, state)
        self._selection = selection

    @property
    def active(self) -> int:
        """The number of active taps."""
        return int(self._selection.counts[ACTIVE])

    @property
    def order(self) -> int:
        """The number of taps selected; for a blend, the number with most weight."""
        return int(self._selection.counts[ORDER])

    @property
    def support(self) -> Integers:
        return self._ranking()[np.flatnonzero(self._trust())]

    @property
    def coefficients(self) -> Floats:
        coefficients = np.zeros(self.taps)
        coefficients[self._ranking()[: self.active]] = self._solution()
        return coefficients

    def _trust(self) -> Floats:
        return self._selection.trust[: self.active]

    @abstractmethod
    def _ranking(self) -> Integers:
        """The tap in each place."""

    @abstractmethod
    def _solution(self) -> Floats:
        """The coefficient in each active place."""
