"""What a source appears as when its own bytes were not kept: a WAV, or a .npy if WAV cannot hold it."""

import io

from bitstream.audio_format import AudioFormat
from bitstream.stream.records import Header
from sparsecodec.containers.stretches import NOTHING, Converted, FileParts, Held, Stretch


def extension_of_original(header: Header) -> str:
    if header.restores_file or header.audio is None:
        return header.extension
    return ".wav" if fits_wav(header.audio) else ".npy"


def fits_wav(audio: AudioFormat) -> bool:
    """Integers of 64 bits would fit its fields, but hardly any program reads them there."""
    rate = audio.sample_rate
    return rate == int(rate) and 0 < rate < 1 << 32 and not audio.has_wide_integers


def npy_file(samples: Stretch, audio: AudioFormat) -> FileParts:
    """It loads as the array that `read` gives."""
    from numpy.lib import format as npy_format

    from sparsecodec.codec.words import sample_dtype, to_samples

    dtype = sample_dtype(audio)
    rows = samples.size // audio.row_bytes
    shape = (rows, audio.channels) if audio.channels > 1 else (rows,)
    header = io.BytesIO()
    npy_format.write_array_header_1_0(header, {"descr": dtype.str, "fortran_order": False, "shape": shape})
    new_row_bytes = audio.channels * dtype.itemsize
    items = Converted(samples, audio.row_bytes, new_row_bytes, lambda data: to_samples(data, audio).tobytes())
    return FileParts(Held(header.getvalue()), items, NOTHING)
