"""`spcodec info`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import click

from bitstream.errors import UnsupportedInputError
from bitstream.stream.indexed import IndexedStream
from sparsecodec.api.stream_info import Info, describe
from sparsecodec.codec.model import STORED_TAPS
from sparsecodec.containers.tags.discs.cue_sheets import PRE_EMPHASIS
from sparsecodec.containers.tags.discs.tracks import Track
from sparsecodec.pipeline.discs.sheet_files import SheetFinder
from sparsecodec.pipeline.discs.stored_tracks import tracks_of
from sparsecodec.pipeline.file_bytes import file_size
from sparsecodec.pipeline.input_files import made_seekable, naming
from sparsecodec.pipeline.user_text import cause_of

from ..console.listing import Listing
from ..console.messages import Failure, blaming, complain, print_json, print_text
from ..console.units import counted, length_text, ratio_text, size_text
from ..jobs.batch import names_argument
from ..jobs.inputs import expanded, find_streams, is_folder
from ..jobs.transfer import reading

_LONGEST_TAG = 1 << 16  # characters: room for lyrics or a log, but not for a picture as text
_EXAMPLES = """\b
Examples:
  spcodec info take.spc
  spcodec info --list archive
  spcodec info --json archive | jq -r '.[] | .pcm_md5'
"""


@click.command(epilog=_EXAMPLES)
@names_argument("FILE...")
@click.option("--json", "as_json", is_flag=True, help="An object for one file; a list for more, or a folder.")
@click.option("-l", "--list", "as_list", is_flag=True, help="One line for each file, and totals.")
def info(names: Sequence[str], as_json: bool, as_list: bool) -> None:
    """Show the format, length, ratio, model, tags, tracks and PCM MD5 of .spc files, without decoding."""
    if as_json and as_list:
        raise click.UsageError("--json and --list exclude each other")
    listing = Listing()
    names = expanded(names)
    found = find_streams(names)
    for name, cause in found.problems:
        complain(f"{name}: {cause}")
    described: list[dict[str, Any]] = []
    finder = SheetFinder()
    for name in (source.name for source in found.inputs):
        try:
            with blaming(name), _opened(name) as stream:
                about = describe(stream)
                source_size = file_size(stream) if as_list else about.source_size
                tracks = [] if as_list else _tracks(stream, name, finder)
        except Failure as failure:
            failure.show()
            continue
        if as_list:
            print_text(listing.add(name, about, source_size))
        elif not as_json:
            print_text([*([""] if described else []), name, *_lines(about), *_track_lines(tracks, about)])
        described.append({"file": name, **asdict(about), "tracks": list(map(asdict, tracks))})
    if as_list and described:
        print_text([listing.totals()])
    if as_json and (len(names) > 1 or is_folder(names[0])):
        print_json(described)
    elif as_json and described:
        print_json(described[0])
    if found.problems or len(described) < len(found.inputs):
        raise click.exceptions.Exit(1)


@contextmanager
def _opened(name: str) -> Iterator[IndexedStream]:
    source = reading(name)
    with naming(source), made_seekable(source) as file:
        yield IndexedStream(file)


def _tracks(stream: IndexedStream, name: str, finder: SheetFinder) -> list[Track]:
    """A wrong cue sheet is worth a warning. All else about the file still holds."""
    try:
        return tracks_of(stream, reading(name), finder)
    except (UnsupportedInputError, OSError) as error:
        complain(f"{name}: {cause_of(error, name)}")
        return []


def _lines(about: Info) -> Iterator[str]:
    kept = "byte for byte" if about.exact else "with identical audio and tags, not bytes,"
    fields = {
        "format": _format(about),
        "length": about.channels and length_text(about.frames, about.sample_rate),
        "frames": about.channels and f"{about.frames:,}",
        "size": f"{size_text(about.size)}, from {size_text(about.source_size)} uncompressed",
        "ratio": _ratio(about),
        "model": about.model and _model(about),
        "source": f"{about.container}, restored {kept} as {about.extension}",
        "recovery": about.recovery and f"{about.recovery:g} % of parity",
        "pictures": about.pictures,
        "edited": about.is_edited and "the tags or pictures differ from the source's",
        "PCM MD5": about.pcm_md5,
        "SHA-256": about.sha256,
    }
    yield from (f"  {label:<8} {value}" for label, value in fields.items() if value)
    for number, (key, value) in enumerate(about.tags.items()):
        yield f"  {'' if number else 'tags':<8} {_shortened(key)}: {_shortened(value)}"


def _track_lines(tracks: list[Track], about: Info) -> Iterator[str]:
    """Each track's number, start, length and name."""
    for place, track in enumerate(tracks):
        start = length_text(track.start, about.sample_rate) if about.duration else track.start
        length = length_text(track.stop - track.start, about.sample_rate)
        name = " - ".join(track.tags[key] for key in ("artist", "title") if key in track.tags)
        note = " (pre-emphasis)" if PRE_EMPHASIS in track.tags else ""
        line = f"{track.number:02}  {start:>10}  {length:>8}  {_shortened(name)}{note}"
        yield f"  {'' if place else 'tracks':<8} {line}".rstrip()


def _shortened(text: str) -> str:
    if len(text) <= _LONGEST_TAG:
        return text
    return f"{text[:_LONGEST_TAG]}... ({len(text):,} characters in all; --json shows them)"


def _format(about: Info) -> str:
    if not about.channels:
        return "no PCM audio, only packed bytes"
    word = f" in {8 * about.width}-bit words" if about.bits != 8 * about.width else ""
    return (
        f"{about.sample_rate} Hz, {counted(about.channels, 'channel')}, {about.bits}-bit {about.kind}{word}"
    )


def _ratio(about: Info) -> str:
    samples = about.frames * about.channels
    bits = f", {8 * about.size / samples:.3f} bits per sample" if samples else ""
    return ratio_text(about.source_size, about.size) + bits


def _model(about: Info) -> str:
    model = about.model
    if model["predictor"] == STORED_TAPS:
        return f"{about.preset}: stored taps, {model['coder']} coder"
    if model["predictor"] == "none":
        return f"{about.preset}: the first frame is not predicted"
    taps = model["paired" if about.channels > 1 and "paired" in model else "alone"]
    lengths = [str(stage["length"]) for stage in model["refinements"]]
    parts = [
        f"{model['predictor']} {taps['active']} of {taps['own'] + taps['behind'] + taps['ahead']} taps",
        f"order {model['order']}",
        f"NLMS {'+'.join(lengths)}" if lengths else "",
        f"{model['far_taps']} far taps" if model["far_taps"] else "",
        f"{model['coder']} coder",
    ]
    return f"{about.preset}: {', '.join(filter(None, parts))}"
