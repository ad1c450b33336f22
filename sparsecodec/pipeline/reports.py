"""What a call tells its caller, while it runs and when it is done."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bitstream.audio_format import AudioFormat

Progress = Callable[[int, int | None], object]
"""Called on the caller's thread with the uncompressed bytes done, and their total if it is known."""


@dataclass(frozen=True)
class Damage:
    """One finding of `decode_file` with `keep_going`.

    Parameters
    ----------
    start, stop : int or None
        The rows of the stream that are lost. `stop` is None if the end is lost, and the length with it.
        Both are None if the damage cost no audio.
    message : str
        What happened, for the user.

    Examples
    --------
    >>> cut = io.BytesIO(Path("take.spc").read_bytes()[:1000])
    >>> damage = sparsecodec.decode_file(cut, "saved.wav", keep_going=True).damage[0]
    >>> damage.start, damage.stop
    (0, 8000)
    """

    start: int | None
    stop: int | None
    message: str


@dataclass(frozen=True)
class Report:
    """What `encode_file`, `decode_file` and `check_file` return.

    Parameters
    ----------
    source_size, target_size : int
        The bytes that were read and written.
    frames, channels : int
        The numbers of rows and of channels that were coded.
    sample_rate : float
        In Hz.
    notice : str or None
        Something that the user should be told.
    damage : tuple of Damage
        What `keep_going` found.

    Examples
    --------
    >>> report = sparsecodec.check_file("take.spc")
    >>> report.frames, report.channels, report.damage
    (8000, 2, ())
    """

    source_size: int
    target_size: int
    frames: int
    channels: int
    sample_rate: float
    notice: str | None = None
    damage: tuple[Damage, ...] = ()


def make_report(
    audio: AudioFormat | None,
    rows: int,
    source_size: int,
    target_size: int,
    notice: str | None = None,
    damage: Iterable[Damage] = (),
) -> Report:
    channels, sample_rate = (audio.channels, audio.sample_rate) if audio else (0, 0)
    return Report(source_size, target_size, rows, channels, sample_rate, notice, tuple(damage))


class Meter:
    """Adds up work for a progress callback."""

    def __init__(self, progress: Progress | None, total: int | None) -> None:
        self._progress = progress
        self._total = total
        self.done = 0
        self.advance(0)

    def advance(self, size: int) -> None:
        self.done += size
        if self._progress is not None:
            self._progress(self.done, None if self._total is None else max(self._total, self.done))
