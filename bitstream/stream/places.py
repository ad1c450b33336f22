"""Says where in the audio something went wrong."""

from collections.abc import Iterator
from contextlib import contextmanager

from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError, SparseCodecError


def describe_range(audio: AudioFormat, start: int, stop: int | None) -> str:
    """
    >>> describe_range(AudioFormat(8000, 1, "signed", 2, 16), 4000, 500000)
    'from 0:00.50 to 1:02.50 (samples 4000 to 500000)'
    """
    samples = f"{start} to {'the end' if stop is None else stop}"
    if audio.sample_rate < 1:
        return f"from sample {samples}"
    end = "the end" if stop is None else _clock(stop / audio.sample_rate)
    return f"from {_clock(start / audio.sample_rate)} to {end} (samples {samples})"


@contextmanager
def locating(place: str) -> Iterator[None]:
    """Put `place`, such as "in the header", into the errors raised inside."""
    try:
        yield
    except SparseCodecError as error:
        raise located(error, place) from None


def located(error: SparseCodecError, place: str) -> SparseCodecError:
    if isinstance(error, DamagedStreamError):
        return damaged(place, str(error))
    return type(error)(f"{place}: {error}")


def damaged(place: str, cause: str) -> DamagedStreamError:
    error = DamagedStreamError(f"damaged {place}: {cause}")
    error.place = place
    return error


def _clock(seconds: float) -> str:
    minutes, hundredths = divmod(round(100 * seconds), 6000)
    return f"{minutes}:{hundredths / 100:05.2f}"
