"""How much work a frame asks of a decoder. A unit is roughly one multiplication and addition.

Importing this loads neither numpy nor numba, so that a refusal comes at once.
"""

from bitstream.audio_format import AudioFormat
from bitstream.stream.fields import FieldReader
from sparsecodec.codec.model import (
    AMPLIFIED,
    FORWARD_AMPLIFIED,
    TAPS_OF_FURTHER_REFERENCE,
    Model,
    is_forward,
    read_model,
)

_CODING = 256  # for each sample, besides its filters
_STORED_TAPS = 128  # the most in a forward-adaptive block
_GAINS = 96  # for each sample, which up to three gains may cover


def frame_work(payload: bytes, audio: AudioFormat, length: int) -> int:
    """An upper estimate, from the kind of payload and its model. Silence and copies count like any sample."""
    if audio.has_wide_integers:
        from sparsecodec.codec.wide_integers import half_format, split_wide

        return max(frame_work(half, half_format(audio), length) for half in split_wide(payload, audio)[0])
    samples = length * audio.channels
    gains = _GAINS if payload and payload[0] in (AMPLIFIED, FORWARD_AMPLIFIED) else 0
    if is_forward(payload):
        return samples * (_STORED_TAPS + gains)
    model = read_model(FieldReader(payload))
    if model is None:
        return samples
    chains = sum(map(_chain_work, model.members()))
    return samples * (_CODING + chains + model.far_taps + gains)


def _chain_work(model: Model) -> int:
    taps = max(each.own + each.behind + each.ahead for each in (model.alone, model.paired))
    taps += TAPS_OF_FURTHER_REFERENCE * max(model.references - 1, 0)
    # Every first filter keeps a matrix of its candidate taps, or of a part of them.
    return taps**2 + sum(stage.length for stage in model.refinements)
