"""Limits of the format. Readers check them before they allocate or compute."""

from bitstream.errors import LimitExceededError

MAX_CHANNELS = 1024
MAX_FRAME_SAMPLES = 1 << 24  # over all channels
MAX_PACKET_BODY = 8 * MAX_FRAME_SAMPLES + 1024  # a verbatim frame of float64, and its fields
MAX_PACKETS = 1 << 22  # in the index: 194 days of 4 s frames
MAX_EXTRA_BYTES = 1 << 20  # non-audio bytes in one packet, unpacked
MAX_METADATA_BYTES = 1 << 26  # non-audio bytes held in memory for their tags and pictures
MAX_FILL_BYTES = 1 << 30  # silence that salvage may make up ...
MAX_FILL_RATIO = 256  # ... plus this much for each byte of the damaged stream

# The work that a frame may ask for, in the units of sparsecodec/codec/work.py. A caller may lift this limit.
MAX_WORK_A_SAMPLE = (
    1 << 16
)  # twice that of `paper`, the dearest preset, which can code a tone in a few bytes ...
MAX_WORK_A_BYTE = 1 << 22  # ... plus this much for each byte of payload: any model, at one bit a sample

MAX_TAPS = 512  # candidates of one channel's first filter
MAX_REFERENCES = 8  # other channels that one channel is predicted from
MAX_STAGES = 12  # NLMS filters
MAX_STAGE_LENGTH = 1 << 14
MAX_FAR_TAPS = 64  # in one block
MAX_TABLES = 64  # of the values that a channel uses, in one frame
MAX_TABLE_VALUES = 1 << 20


def check_limit(what: str, value: int, limit: int) -> int:
    """Return `value`, unless it is past `limit`."""
    if value > limit:
        raise LimitExceededError(f"{what} is {value}, and the limit is {limit}")
    return value
