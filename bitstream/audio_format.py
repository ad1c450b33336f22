"""How samples lie in a source's bytes."""

from dataclasses import dataclass, replace
from typing import Literal

SampleKind = Literal["signed", "unsigned", "float", "ulaw", "alaw"]


@dataclass(frozen=True)
class AudioFormat:
    """How samples lie in a source's bytes: interleaved, one row after another.

    Parameters
    ----------
    sample_rate : float
        In Hz. An int unless the source states a fraction, and 0 if it is unknown.
    channels : int
        1 to 1024.
    kind : {"signed", "unsigned", "float", "ulaw", "alaw"}
        The kind of number that a sample is. The last two are the codes of G.711, one byte wide.
    width : int
        The bytes of one sample: 1, 2, 3, 4 or 8 for integers, 4 or 8 for floats.
    bits : int
        What the source claims to use, counted from the top of the word. Coding never relies on it.
    big_endian : bool
        Whether a sample's highest byte comes first.

    Examples
    --------
    >>> sparsecodec.AudioFormat(48000, channels=2, kind="signed", width=3, bits=24).row_bytes
    6
    """

    sample_rate: float
    channels: int
    kind: SampleKind
    width: int
    bits: int
    big_endian: bool = False

    @property
    def row_bytes(self) -> int:
        """The size of one sample of every channel."""
        return self.channels * self.width

    @property
    def frame_bytes(self) -> int:
        """Another name for `row_bytes`."""
        return self.row_bytes

    @property
    def has_wide_integers(self) -> bool:
        """Whether the samples are integers of 64 bits, which only format 2 can hold."""
        return self.width == 8 and self.kind != "float"

    @property
    def is_companded(self) -> bool:
        """Whether the samples are µ-law or A-law codes, which only format 2 can hold."""
        return self.kind in ("ulaw", "alaw")

    @property
    def linear(self) -> "AudioFormat":
        """The format of the samples' values: 16-bit integers for µ-law and A-law, and otherwise this one."""
        return replace(self, kind="signed", width=2, bits=16, big_endian=False) if self.is_companded else self

    @property
    def coded(self) -> "AudioFormat":
        """The format that a frame's payload codes: for µ-law and A-law the ranks of the codes."""
        return replace(self, kind="signed") if self.is_companded else self
