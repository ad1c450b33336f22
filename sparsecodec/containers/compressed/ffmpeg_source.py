"""What the sources that FFmpeg decodes have in common: their format, and the checks on their packets."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
import numpy.typing as npt

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from sparsecodec.codec.words import Samples
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed.decoded import DecodedSource, check_kept_size, damaged, kept_sections
from sparsecodec.containers.compressed.ffmpeg import Decoder
from sparsecodec.containers.tags import flac_blocks

NO_CHECKSUM = "its audio has no checksum, so damage to it cannot be ruled out"
_COARSEST_TICK = 0.001  # Times that have passed through Matroska are mostly rounded to this.
_ALAC_DEPTH_OFFSET = 17  # in the `alac` atom
_APE_DEPTHS = {"u8p": 8, "s16p": 16, "s32p": 24}


class FfmpegSource(DecodedSource):
    def __init__(
        self, view: View, origin: int, container: str, decoder: Decoder, kept: list[sections.Section]
    ) -> None:
        self._decoder = decoder
        audio = _audio_format(decoder)
        rows = decoder.stream.duration if container == "ape" else None  # The others' lengths are rounded.
        packed = kept_sections(view, origin, kept, audio, decoder.channel_mask())
        self._flac = _stream_info(decoder)
        super().__init__(view, container, audio, rows, packed, self._flac.md5 if self._flac else None)

    @abstractmethod
    def _check_whole(self) -> None:
        """Compare the packets that FFmpeg has decoded with those that the container holds."""

    def _decode(self) -> Iterator[Samples]:
        yield from self._decoder.decode()
        info = self._flac
        packets = self._decoder.packets
        rows = sum(packets.rows)
        # FLAC that was cut or joined without decoding keeps the length and the MD5 of what it came from.
        if info and info.rows != rows:
            self.stated_md5 = None
        self._check_md5()
        if info and info.rows not in (None, rows):
            self.tell(
                f"it holds {rows} rows of a FLAC stream that states {info.rows}, so it was cut or joined"
            )
        if 0 in packets.rows:
            raise damaged("one of its packets gives no audio")
        if self._decoder.codec.name.startswith("pcm_") and sum(packets.sizes) != rows * self.audio.row_bytes:
            raise damaged("its packets do not hold whole rows")
        self._check_whole()

    def _check_continuous(self, seconds: npt.ArrayLike, rows: npt.ArrayLike, tick: float) -> None:
        """Refuse a gap or an overlap between the runs of `rows` that start at `seconds`.

        Timestamps are rounded to a `tick`, and those of a live recording jitter and drift. Only a step
        that lasts, and is as long as a packet, shows that audio is missing. A shorter one is left where
        files were joined, because a muxer takes the last packet of each for a full one.
        """
        starts = np.asarray(seconds)
        lengths = np.asarray(rows) / self.audio.sample_rate
        if self.stated_md5 or len(starts) < 2:  # An MD5 that held is proof enough.
            return
        lags = starts - (np.cumsum(lengths) - lengths)
        steps = np.maximum(_lasting_rises(lags), _lasting_rises(-lags))
        steps = np.maximum(steps, starts[:-1] - starts[1:])  # Time must not run backwards either.
        worst = int(steps.argmax())
        if steps[worst] > max(self._packet_seconds() - rounding(tick), rounding(tick)):
            raise UnsupportedInputError(
                f"its timestamps jump by {steps[worst]:.3f} s after {starts[worst] + lengths[worst]:.3f} s, "
                "so audio is missing or misplaced; if it was recorded so, convert it to WAV first"
            )

    def _packet_seconds(self) -> float:
        """The length of a usual packet. The last one is mostly shorter."""
        rows = self._decoder.packets.rows
        return float(np.median(rows[:-1] or rows or [0])) / self.audio.sample_rate


def rounding(tick: float) -> float:
    """How far the difference of two timestamps may be off, in seconds."""
    return 2 * max(tick, _COARSEST_TICK)


def read_ranges(view: View, ranges: list[tuple[int, int]]) -> bytes:
    """The bytes at each start and size, joined."""
    check_kept_size(sum(size for _, size in ranges))
    return b"".join(view.read(start, size) for start, size in ranges)


def _lasting_rises(values: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    """For each pair of neighbours, by how much all values after it exceed all values before it."""
    highest_before = np.maximum.accumulate(values)[:-1]
    lowest_after = np.minimum.accumulate(values[::-1])[::-1][1:]
    return lowest_after - highest_before


def _audio_format(decoder: Decoder) -> AudioFormat:
    codec = decoder.codec
    bits = _depth(decoder)
    if not 1 <= bits <= 64:
        raise damaged(f"it states {bits} bits a sample")
    is_float = codec.format.packed.name in ("flt", "dbl")
    width = (bits + 7) // 8
    return AudioFormat(
        codec.sample_rate, codec.layout.nb_channels, "float" if is_float else "signed", width, bits
    )


def _stream_info(decoder: Decoder) -> flac_blocks.StreamInfo | None:
    if decoder.codec.name != "flac":
        return None
    setup = decoder.codec.extradata or b""
    return flac_blocks.StreamInfo.parse(setup[8:] if setup.startswith(flac_blocks.MAGIC) else setup)


def _depth(decoder: Decoder) -> int:
    name, setup = decoder.codec.name, decoder.codec.extradata or b""
    if info := _stream_info(decoder):
        return info.audio.bits
    if name == "alac" and len(setup) > _ALAC_DEPTH_OFFSET:
        return int(setup[_ALAC_DEPTH_OFFSET])
    if name == "ape":
        return _APE_DEPTHS.get(decoder.codec.format.name, 0)
    if name.startswith("pcm_"):
        return int("".join(filter(str.isdigit, name)) or 16)
    raise damaged(f"the setup of its {name} audio cannot be read")
