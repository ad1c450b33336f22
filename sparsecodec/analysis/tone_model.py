"""A sum of real sinusoids in white noise, and how well any method can estimate it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sparsecodec.solvers.common.checks import finite_array, magnitude
from sparsecodec.solvers.dictionaries.dictionary import reciprocals


@dataclass(frozen=True)
class Tone:
    """`amplitude` × cos(2π `frequency` t + `phase`). The phase is in radians, from −π to π, at t = 0."""

    frequency: float
    amplitude: float
    phase: float


@dataclass(frozen=True)
class ToneVariance:
    """A variance for each field of a `Tone`."""

    frequency: float
    amplitude: float
    phase: float


def cramer_rao_bound(tones: Sequence[Tone], times: ArrayLike, noise_std: float) -> list[ToneVariance]:
    """The least variances of unbiased estimates of all `tones` at once, in white Gaussian noise."""
    instants = finite_array("times", times, 1, real=True)
    variance = magnitude("noise_std", noise_std) ** 2
    if not len(tones):
        return []
    if len(instants) < 3 * len(tones):
        raise ValueError(f"times must have at least 3 entries for each tone, not {len(instants)} in all")
    fields = [(tone.frequency, tone.amplitude, tone.phase) for tone in tones]
    frequencies, amplitudes, phases = finite_array("tones", fields, 2, real=True).T
    angles = 2 * np.pi * np.outer(instants, frequencies) + phases
    # Phases are taken at the mean time, or late times would make them twins of the frequencies.
    centre, by_phase = instants.mean(), -amplitudes * np.sin(angles)
    jacobian = np.hstack((2 * np.pi * (instants - centre)[:, None] * by_phase, np.cos(angles), by_phase))
    scales = reciprocals(np.linalg.norm(jacobian, axis=0))
    _, values, right = np.linalg.svd(jacobian * scales, full_matrices=False)
    if values[-1] < 1e-12:
        raise ValueError("tones cannot be told apart at these times: one is silent, at 0 Hz or repeated")
    roots = (right.T / values * scales[:, None]).reshape(3, len(tones), -1)
    roots[2] -= 2 * np.pi * centre * roots[0]
    return [ToneVariance(*map(float, row)) for row in variance * (roots**2).sum(axis=2).T]
