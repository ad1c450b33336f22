"""Samples with no header. `raw` is little-endian and linear, and `headerless` leaves them as they are."""

from dataclasses import replace

from sparsecodec.containers.container import Container, Draft, FormatWriter
from sparsecodec.containers.pcm.encoder import PcmEncoder
from sparsecodec.containers.tags.metadata import Metadata


def _start_raw(draft: Draft) -> tuple[PcmEncoder, Metadata]:
    return PcmEncoder(draft.audio, replace(draft.audio, big_endian=False), lambda rows: b""), draft.metadata


def _start_headerless(draft: Draft) -> tuple[PcmEncoder, Metadata]:
    return PcmEncoder(draft.audio, draft.audio, lambda rows: b""), draft.metadata


_RAW_WRITER = FormatWriter(_start_raw, holds_tags=False, holds_companded=False, holds_wide_integers=True)
_HEADERLESS_WRITER = FormatWriter(_start_headerless, holds_tags=False, holds_wide_integers=True)
RAW = Container("raw", "raw PCM", (".raw", ".pcm"), writer=_RAW_WRITER, written_as="headerless")
CONTAINERS = (RAW, Container("headerless", "raw PCM", (), writer=_HEADERLESS_WRITER))
