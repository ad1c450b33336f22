"""One frame into samples: the limit on work, the decoding, and the checksum."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from bitstream import g711
from bitstream.audio_format import AudioFormat
from bitstream.errors import (
    ArithmeticMismatchError,
    DamagedStreamError,
    LimitExceededError,
    SparseCodecError,
    UnsupportedInputError,
)
from bitstream.limits import MAX_WORK_A_BYTE, MAX_WORK_A_SAMPLE
from bitstream.stream.places import describe_range, located
from bitstream.stream.records import Frame, Header
from sparsecodec.codec.work import frame_work
from sparsecodec.pipeline.thread_pool import ThreadBudget, share_out

if TYPE_CHECKING:
    from sparsecodec.codec.words import Samples


def require_audio(header: Header) -> AudioFormat:
    if header.audio is None:
        raise UnsupportedInputError("it holds no PCM samples, only a file that can be restored whole")
    return header.audio


def place_of_frame(frame: Frame) -> str:
    return describe_range(frame.audio, frame.first, frame.first + frame.length)


def work_of(frame: Frame) -> int:
    """Also refuses a model that is damaged, newer or past a limit, before any kernel is loaded."""
    try:
        return frame_work(frame.payload, frame.audio.coded, frame.length)
    except SparseCodecError as error:
        raise located(error, place_of_frame(frame)) from None


def check_work(frame: Frame, work: int) -> None:
    limit = frame.length * frame.audio.channels * MAX_WORK_A_SAMPLE + len(frame.payload) * MAX_WORK_A_BYTE
    if work > limit:
        error = LimitExceededError(
            f"{place_of_frame(frame)}: a frame of {len(frame.payload)} bytes asks for {work:.2g} operations, "
            f"and the work limit for it is {limit:.2g}"
        )
        error.advice = "if you trust the file, lift the limit with --no-work-limit (work_limit=False)"
        raise error


def decode_frame_bytes(frame: Frame, budget: ThreadBudget | None = None) -> bytes:
    """The source's bytes. The idle threads of `budget` share the channels."""
    return _checked(frame, _source_bytes(_decode(frame, range(frame.audio.channels), budget)[1], frame.audio))


def frame_samples(frame: Frame, channels: Sequence[int] | None, budget: ThreadBudget) -> "Samples":
    """Rows × `channels`, or × all. The frame's checksum is of all channels, so only then is it compared."""
    from sparsecodec.codec.words import to_samples

    numbers, samples = _decode(frame, range(frame.audio.channels) if channels is None else channels, budget)
    if len(numbers) == frame.audio.channels:
        _checked(frame, _source_bytes(samples, frame.audio))
    if frame.audio.is_companded:
        samples = to_samples(_source_bytes(samples, frame.audio), replace(frame.audio, channels=len(numbers)))
    if channels is None:
        return samples
    columns = {number: column for column, number in enumerate(numbers)}
    return samples[:, [columns[number] for number in channels]]


def _decode(
    frame: Frame, wanted: Sequence[int], budget: ThreadBudget | None
) -> tuple[Sequence[int], "Samples"]:
    from sparsecodec.codec.jobs import run_in_turn
    from sparsecodec.codec.payload_decoder import decode_channels

    decode: Callable[..., tuple[Sequence[int], Samples]] = decode_channels
    if frame.audio.has_wide_integers:
        from sparsecodec.codec.wide_integers import decode_wide

        decode = decode_wide
    run = partial(share_out, budget) if budget and budget.count > 1 else run_in_turn
    try:
        return decode(frame.payload, frame.audio.coded, frame.length, wanted, run)
    except DamagedStreamError as error:
        # The packet's checksum rules out damage. Other predictions can also derail the range decoder.
        raise _mismatch(frame, f"does not decode ({error})") from None
    except SparseCodecError as error:
        raise located(error, place_of_frame(frame)) from None


def _source_bytes(coded: "Samples", audio: AudioFormat) -> bytes:
    from sparsecodec.codec.words import to_bytes

    data = to_bytes(coded, audio.coded)
    return g711.from_ranks(data, audio.kind) if audio.is_companded else data


def _checked(frame: Frame, data: bytes) -> bytes:
    if zlib.crc32(data) != frame.checksum:
        raise _mismatch(frame, "decodes to other samples")
    return data


def _mismatch(frame: Frame, symptom: str) -> ArithmeticMismatchError:
    return ArithmeticMismatchError(
        f"{place_of_frame(frame)}: the frame is intact but {symptom}: this machine computes differently "
        "from the one that encoded it. Keep the file, and try another machine"
    )
