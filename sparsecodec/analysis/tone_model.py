"""A sum of real sinusoids in white noise, and how well any method can estimate it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime

import numpy as np
from numpy.typing import ArrayLike

from bitstream.array_types import Array
from sparsecodec.argument_checks import check_array, check_nonnegative
from sparsecodec.solvers.dictionaries.dictionary import reciprocals

_SINGULAR = 1e-12  # a singular value of the Jacobian, whose columns have norm 1


@dataclass(frozen=True)
class Tone:
    """The signal `amplitude` × cos(2π `frequency` t + `phase`).

    Attributes
    ----------
    frequency : float
        In cycles per unit of time.
    amplitude : float
        The peak value.
    phase : float
        In radians from −π to π, at t = 0.
    """

    frequency: float
    amplitude: float
    phase: float


@dataclass(frozen=True)
class ToneVariance:
    """The uncertainty of a `Tone`.

    Attributes
    ----------
    frequency, amplitude, phase : float
        The variance of the field of that name.
    """

    frequency: float
    amplitude: float
    phase: float


def as_times(times: ArrayLike) -> Array:
    """Numbers as they are, durations in seconds, and dates in seconds since the earliest."""
    given = np.asarray(times)
    if given.dtype == object and given.size and all(isinstance(time, date) for time in given.flat):
        given = np.array([_in_utc(time) for time in given.flat], "datetime64[us]").reshape(given.shape)
    if given.dtype.kind in "mM" and given.size:
        if np.isnat(given).any():
            raise ValueError(f"times holds NaT, first at index {np.isnat(given).argmax()}")
        if given.dtype.kind == "M":
            if np.datetime_data(given.dtype)[0] in ("Y", "M"):  # These have no length in seconds.
                given = given.astype("datetime64[D]")
            given = given - given.min()
        elif np.datetime_data(given.dtype)[0] in ("Y", "M", "generic"):
            raise ValueError(f"times is {given.dtype}, whose unit has no fixed length in seconds")
        given = given / np.timedelta64(1, "s")
    return check_array("times", given, 1, real=True)


def _in_utc(time: date) -> date:
    return time.astimezone(UTC).replace(tzinfo=None) if isinstance(time, datetime) and time.tzinfo else time


def cramer_rao_bound(tones: Sequence[Tone], times: ArrayLike, noise_std: float) -> list[ToneVariance]:
    """The least variances that unbiased estimates of all tones at once can have, in white Gaussian noise.

    Parameters
    ----------
    tones : sequence of Tone
        The true tones.
    times : array_like
        Numbers in any unit and order, or `datetime64`, `timedelta64` or `datetime` values. Those count as
        seconds, and dates count from the earliest.
    noise_std : float
        The standard deviation of the noise.

    Returns
    -------
    list of ToneVariance
        One for each tone.

    Examples
    --------
    >>> round(cramer_rao_bound([Tone(0.2, 1.0, 0.0)], range(100), 1.0)[0].amplitude, 2)
    0.02
    """
    instants = as_times(times)
    variance = check_nonnegative("noise_std", noise_std) ** 2
    if not len(tones):
        return []
    if len(instants) < 3 * len(tones):
        raise ValueError(f"times must have at least 3 entries for each tone, not {len(instants)} in all")
    fields = [(tone.frequency, tone.amplitude, tone.phase) for tone in tones]
    frequencies, amplitudes, phases = check_array("tones", fields, 2, real=True).T
    angles = 2 * np.pi * np.outer(instants, frequencies) + phases
    # Phases are taken at the mean time, or late times would make them twins of the frequencies.
    centre = instants.mean()
    by_phase = -amplitudes * np.sin(angles)
    jacobian = np.hstack((2 * np.pi * (instants - centre)[:, None] * by_phase, np.cos(angles), by_phase))
    scales = reciprocals(np.linalg.norm(jacobian, axis=0))
    _, values, right = np.linalg.svd(jacobian * scales, full_matrices=False)
    if values[-1] < _SINGULAR:
        raise ValueError("tones cannot be told apart at these times: one is silent, at 0 Hz or repeated")
    roots = (right.T / values * scales[:, None]).reshape(3, len(tones), -1)
    roots[2] -= 2 * np.pi * centre * roots[0]
    return [ToneVariance(*map(float, row)) for row in variance * (roots**2).sum(axis=2).T]
