"""Section 4.4 of Fuchs's paper on line spectra, step by step, with none of the library's solvers."""

import numpy as np
from scipy.optimize import nnls

from bitstream.array_types import Array

_PHASES = np.arange(16) * np.pi / 8


class PlainEstimator:
    """For noise of variance 1. The whole matrix is built, and a cluster is a run of adjacent frequencies."""

    def __init__(self, times: Array) -> None:
        self._frequencies = np.arange(4 * len(times)) / (8 * len(times))
        atoms = np.cos(2 * np.pi * np.outer(times, self._frequencies)[..., None] + _PHASES)
        self._norms = np.linalg.norm(atoms, axis=0).ravel().clip(1e-6)
        self._matrix = atoms.reshape(len(times), -1) / self._norms

    def weights(self, y: Array) -> Array:
        """The LASSO's amplitudes, by frequency and phase. Its dual is a least-distance problem."""
        excess = y @ self._matrix - np.sqrt(np.log(2 * len(self._norms)))
        multipliers = nnls(np.vstack((self._matrix, excess)), np.append(np.zeros(len(y)), 1.0))[0]
        return np.asarray(multipliers / (1 - excess @ multipliers) / self._norms).reshape(-1, len(_PHASES))

    def clusters(self, y: Array) -> Array:
        """The frequency, amplitude and phase of each, strongest first."""
        weights = self.weights(y)
        masses = weights.sum(axis=1)
        directions = weights @ np.exp(1j * _PHASES)
        rows = np.flatnonzero(masses)
        found = [
            (
                np.average(self._frequencies[run], weights=masses[run]),
                masses[run].sum(),
                np.angle(directions[run].sum()),
            )
            for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        ]
        return np.array(sorted(found, key=lambda cluster: -cluster[1]))
