"""EDF and EDF+, after Kemp and Olivan, "European data format 'plus'", and BioSemi's BDF, which has 24 bits.

header    256 bytes of text: version, patient, recording, date, time, size, type, records, duration, signals
signals   256 bytes of text for each signal, field by field: all labels, then all transducers, and so on
records   each signal's samples for that duration, one signal after another, little-endian

The signals of the rate that holds most bytes become the channels. The others are the gaps of the records.
"""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from bitstream.limits import MAX_CHANNELS
from bitstream.stream.placement import Placement
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.instruments.descriptions import Channel, channel_tags, count, listed, number
from sparsecodec.containers.instruments.recording import Recording
from sparsecodec.containers.pcm.layout import NoSamplesError, checked_format
from sparsecodec.containers.tags.metadata import Metadata, Native
from sparsecodec.containers.tags.text import decode_any

_UNIT = 256
_MAGIC = re.compile(rb"(?:0 {7}|\xffBIOSEMI).{176}[ \d]{8}.{60} *\d+[ \0]*", re.DOTALL)
_TYPE, _RECORDS, _DURATION, _SIGNALS = slice(192, 197), slice(236, 244), slice(244, 252), slice(252, 256)
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples": 8,
}
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")


class _Signal(NamedTuple):
    channel: Channel
    run: int  # samples in a record

    @property
    def is_text(self) -> bool:
        return self.channel.name in _ANNOTATIONS


class _Header(NamedTuple):
    width: int
    type: str  # such as "EDF+D", or empty
    records: int | None  # None: the writer had not finished
    duration: float  # of a record, in seconds; 0 if it is unknown
    signals: list[_Signal]

    def rate_of(self, signal: _Signal) -> float:
        """Rounded, since 7 samples in 0.07 s would be 99.99999999999999 Hz."""
        return float(f"{signal.run / self.duration:.15g}") if self.duration else 0

    def predicted(self) -> list[int]:
        """The numbers of the signals that become channels."""
        sampled = {
            index: each.run for index, each in enumerate(self.signals) if each.run and not each.is_text
        }
        counts = Counter(sampled.values())
        best = max(counts, key=lambda run: (run * counts[run], run), default=0)
        return [index for index, run in sampled.items() if run == best][:MAX_CHANNELS]


def claims(view: View, path: Path | None) -> bool:
    return bool(_MAGIC.fullmatch(view.read(0, _UNIT)) or (path and path.suffix.lower() in (".edf", ".bdf")))


def locate(view: View, path: Path | None) -> Recording:
    header = _parse(view)
    predicted = header.predicted()
    if not predicted:
        raise NoSamplesError("it has no signal but annotations")
    first = header.signals[predicted[0]]
    audio = checked_format(header.rate_of(first), len(predicted), "signed", header.width, 0, False)
    start = _UNIT * (1 + len(header.signals))
    # The size decides, as in other readers: a recorder that is stopped short never corrects the count.
    records = (view.horizon - start) // (header.width * sum(signal.run for signal in header.signals))
    recording = Recording(audio, Placement(start, records, first.run, header.width, _gap_sizes(header)))
    if header.width == 3:
        recording = recording._replace(extension=".bdf")
    if not header.records or header.records == records:
        return recording
    mismatch = f"its header states {header.records} records, and {records} whole ones are there"
    if header.records > records:
        return recording._replace(cut=f"it is cut off: {mismatch}")
    return recording._replace(doubts=[mismatch])


def read_tags(before: bytes, after: bytes) -> Metadata:
    """The patient's fields become no tags, so that no conversion carries them off unnoticed."""
    try:
        header = _parse(View.of(before))
    except NoSamplesError:
        return Metadata()
    predicted = header.predicted()
    chosen = [header.signals[index] for index in predicted]
    tags = channel_tags(header.rate_of(chosen[0]), [signal.channel for signal in chosen]) if chosen else []
    metadata = Metadata(tags, natives=[Native("edf", "other fields of the EDF header")])
    metadata.add("edf_type", header.type)
    if others := sorted(set(range(len(header.signals))) - set(predicted)):
        metadata.add("other_signals", listed(_title(header, header.signals[index]) for index in others))
        metadata.natives.append(Native("edf", "signals in the tag other_signals"))
    return metadata


def _title(header: _Header, signal: _Signal) -> str:
    rate = 0 if signal.is_text else header.rate_of(signal)
    return f"{signal.channel.name} ({rate:g} Hz)" if rate else signal.channel.name


def _gap_sizes(header: _Header) -> tuple[int, ...]:
    predicted = set(header.predicted())
    sizes = [0]
    for index, signal in enumerate(header.signals):
        if index in predicted:
            sizes.append(0)
        else:
            sizes[-1] += signal.run * header.width
    return tuple(sizes)


def _parse(view: View) -> _Header:
    """The header's own size is not read: it follows from the signals, and some writers get it wrong."""
    head = view.read(0, _UNIT)
    signals = count(_text(head[_SIGNALS]))
    if not head.startswith((b"0", b"\xffBIOSEMI")) or not signals:
        raise NoSamplesError("it does not start with the header of an EDF or BDF file")
    if _UNIT * (1 + signals) > view.horizon:
        raise NoSamplesError(f"it ends inside a header of {signals} signals")
    type = _text(head[_TYPE])
    return _Header(
        width=3 if head[0] == 0xFF else 2,
        type=type if re.fullmatch(r"[EB]DF\+[CD]", type) else "",
        records=count(_text(head[_RECORDS])),
        duration=max(number(_text(head[_DURATION])) or 0, 0),
        signals=_signals(view.read(_UNIT, _UNIT * signals), signals),
    )


def _signals(data: bytes, signals: int) -> list[_Signal]:
    columns = {}
    start = 0
    for name, size in _SIGNAL_FIELDS.items():
        stop = start + size * signals
        columns[name] = [data[offset : offset + size] for offset in range(start, stop, size)]
        start = stop
    return [_signal({name: column[index] for name, column in columns.items()}) for index in range(signals)]


def _signal(fields: dict[str, bytes]) -> _Signal:
    label = _text(fields["label"])
    run = count(_text(fields["samples"]))
    if run is None or run >= 10**8:  # Eight characters hold no more, unless with an exponent.
        raise NoSamplesError(f"its header gives the signal {label!r} no number of samples")
    return _Signal(Channel(label, _text(fields["unit"]), *_gain_and_offset(fields)), run)


def _gain_and_offset(fields: dict[str, bytes]) -> tuple[float | None, float | None]:
    low, high = (number(_text(fields[name])) for name in ("physical minimum", "physical maximum"))
    least, most = (number(_text(fields[name])) for name in ("digital minimum", "digital maximum"))
    if low is None or high is None or least is None or most is None or least == most:
        return None, None
    gain = (high - low) / (most - least)
    return gain, low - gain * least


def _text(field: bytes) -> str:
    """It should be ASCII and padded with spaces. Real files have a µ, and NULs."""
    return decode_any(field.strip(b" \0"))
