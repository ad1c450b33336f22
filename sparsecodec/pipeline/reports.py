"""What a call tells its caller, while it runs and when it is done."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bitstream.audio_format import AudioFormat

Progress = Callable[[int, int | None], object]
"""Called on the caller's thread with the uncompressed bytes done, and their total if it is known."""


@dataclass(frozen=True)
class Damage:
    """One finding of `keep_going`.

    Rows `start` to `stop` of the stream are lost. `stop` is None if the end is lost and the length
    with it. Both are None if the damage cost no audio.
    """

    start: int | None
    stop: int | None
    message: str


@dataclass(frozen=True)
class Report:
    """`source_size` and `target_size` are in bytes. `notice` is something that the user should be told."""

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
        self._progress, self._total = progress, total
        self.done = 0
        self.advance(0)

    def advance(self, size: int) -> None:
        self.done += size
        if self._progress is not None:
            self._progress(self.done, None if self._total is None else max(self._total, self.done))
