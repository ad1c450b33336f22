"""WavPack as a source. FFmpeg decodes most files, and WavPack's own `wvunpack` those that FFmpeg cannot."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bitstream.errors import UnsupportedInputError
from sparsecodec.codec.words import Samples, to_bytes, to_samples
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import BLOCK, View, ViewFile
from sparsecodec.containers.compressed.decoded import DecodedSource, damaged, is_blank, kept_sections
from sparsecodec.containers.compressed.ffmpeg import Decoder, require_pyav
from sparsecodec.containers.compressed.wavpack_blocks import survey_blocks
from sparsecodec.containers.tags.outer_tags import leading_tags_stop, trailing_tags_start

_PROGRAM = "wvunpack"
_PROGRAM_IS_MISSING = f"WavPack's own `{_PROGRAM}`, which reads every kind, is not installed"
_NEWER_KIND = "it holds data of a newer kind, such as the low bits of `--optimize-int32`"
# The form of the encoder's source: its container, these flags, a layout, a count, and an order of channels.
_BIG_ENDIAN, _SIGNED_BYTES, _UNSIGNED_WORDS, _REORDERED = 1, 2, 4, 8
_FORM_FLAGS, _FORM_ORDER = slice(1, 2), slice(4, None)
_SIGN_BIT = np.int32(-(1 << 31))


class WavPackSource(DecodedSource):
    def __init__(self, view: View, origin: int) -> None:
        stop = trailing_tags_start(view, origin)
        self._survey = survey = survey_blocks(view, origin, stop)
        self._range = origin, survey.stop
        self._program = shutil.which(_PROGRAM)
        if self._program is None:
            if not survey.is_safe_for_ffmpeg:
                raise UnsupportedInputError(
                    f"{_NEWER_KIND}, which FFmpeg would drop: install `{_PROGRAM}` 5.7 or newer"
                )
            require_pyav("WavPack")
        stored = [
            (sections.STORED_HEADER, bytes(survey.header)),
            (sections.STORED_TRAILER, bytes(survey.trailer)),
        ]
        kept = kept_sections(view, origin, stored, survey.audio, survey.mask)
        super().__init__(view, "wavpack", survey.audio, survey.rows, kept, survey.md5)
        self.tell(*survey.notes)
        if survey.first_row:
            if not is_blank(view, leading_tags_stop(view), origin):
                raise damaged("its first block is broken")
            self.tell(f"it was cut out of a longer file, whose first {survey.first_row} rows it lacks")
        if not survey.has_block_checksums:
            self.tell("its block headers have no checksum, so damage to them cannot be ruled out")

    def _as_hashed(self, samples: Samples, data: bytes) -> bytes:
        """The bytes that the encoder was given, of which it took the MD5."""
        form, audio = self._survey.source_form, self.audio
        flags = int.from_bytes(form[_FORM_FLAGS])
        order = list(form[_FORM_ORDER])
        if flags & _REORDERED and order and max(order) < audio.channels:
            samples = samples[:, [*order, *range(len(order), audio.channels)]]
        if audio.kind != "float":
            is_unsigned = not flags & _SIGNED_BYTES if audio.width == 1 else flags & _UNSIGNED_WORDS
            samples = (samples ^ _SIGN_BIT if is_unsigned else samples) >> 32 - audio.bits
        return to_bytes(samples, replace(audio, big_endian=bool(flags & _BIG_ENDIAN)))

    def _decode(self) -> Iterator[Samples]:
        """FFmpeg gives only blocks that match their CRC, so `wvunpack` can take over where it fails."""
        done = 0
        try:
            if self._survey.is_safe_for_ffmpeg:
                for samples in self._decode_by_ffmpeg():
                    done += len(samples)
                    yield samples
                return
        except UnsupportedInputError as error:
            if self._program is None:
                mask = self._survey.mask
                has_odd_layout = mask is not None and mask.bit_count() != self.audio.channels
                cause = "FFmpeg cannot decode its channel layout" if has_odd_layout else error
                raise UnsupportedInputError(f"{cause}, and {_PROGRAM_IS_MISSING}") from None
        assert self._program
        for samples in self._decode_by_program(self._program):
            yield samples[done:]
            done = max(done - len(samples), 0)

    def _decode_by_ffmpeg(self) -> Iterator[Samples]:
        require_pyav("WavPack")
        for samples in Decoder(ViewFile(self._view, *self._range), "wv").decode():
            if samples.shape[1] != self.audio.channels:
                raise damaged("its channels are not those that it states")
            yield samples

    def _decode_by_program(self, program: str) -> Iterator[Samples]:
        audio = self.audio
        command = [program, "--raw", "-", "-o", "-"]
        with tempfile.TemporaryFile() as copy, tempfile.TemporaryFile() as log:
            copy.writelines(self._view.blocks(*self._range))
            copy.seek(0)
            with subprocess.Popen(command, stdin=copy, stdout=subprocess.PIPE, stderr=log) as child:
                assert child.stdout
                while data := child.stdout.read(BLOCK // audio.row_bytes * audio.row_bytes):
                    samples = to_samples(data[: len(data) - len(data) % audio.row_bytes], audio)
                    if audio.width == 1:  # It writes those unsigned, as a WAV has them.
                        samples = samples ^ np.int8(-128)
                    yield samples if audio.kind == "float" else samples.astype(np.int32) << 32 - audio.bits
            log.seek(0)
            summary = log.read()
        if child.returncode:
            raise damaged(f"{_PROGRAM} cannot decode it")
        # A release that skips data which it does not know still succeeds, and only its summary tells.
        if b"(lossless" not in summary:
            if self._survey.is_safe_for_ffmpeg:
                raise damaged(f"{_PROGRAM} cannot restore all of its bits")
            raise UnsupportedInputError(
                f"{_NEWER_KIND}, which this `{_PROGRAM}` would drop: install WavPack 5.7 or newer"
            )
