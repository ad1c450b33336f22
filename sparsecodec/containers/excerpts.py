"""What stays true of a source's tags and chunks when only some of its rows are written."""

from collections.abc import Callable
from dataclasses import replace

from sparsecodec.containers.tags import chapters
from sparsecodec.containers.tags.chunked.markers import MarkerMover
from sparsecodec.containers.tags.metadata import Metadata, Native
from sparsecodec.containers.tags.recorders import bext, guano, ixml, notes

# Chunks that hold no position and no measure of the whole audio. Any other may, so it is left out.
_TIMELESS_CHUNKS = (
    "LIST INFO",
    "CSET",
    "DISP",
    "inst",
    "_PMX",
    "AESD",
    "APPL",
    "strg",
    "umid",
    "channel layout",
)
_TIMED_FRAMES = ("ETCO", "SYLT", "SYTC", "MLLT", "ASPI", "POSS", "SEEK")
_REFERRING_CHUNKS = ("LIST adtl", "INST")


def cut_to_excerpt(
    metadata: Metadata, start: int | None, rows: int, rate: float
) -> tuple[Metadata, list[str]]:
    """The metadata of `rows` rows from `start` on, and the names of what had to be left out.

    Without `start`, nothing that holds a position can be kept.
    """
    rate = max(rate, 1)
    left_out = []
    found, tags = chapters.split_off(metadata.tags)
    result = replace(metadata, tags=[], natives=[])
    for key, value in tags:
        if key == "time_reference" and start is not None and value.isdecimal() and len(value) <= 20:
            value = str(int(value) + start)
        elif key == "timestamp" and start is not None:
            value = guano.later_timestamp(value, start / rate)
        elif key in ("cuesheet", "time_reference"):
            left_out.append(f"the tag {key}")
            continue
        result.tags.append((key, value))
    movers: dict[str, Callable[[bytes], bytes]] = {}
    markers = MarkerMover(range(start or 0, (start or 0) + rows))
    if start is not None:
        result.tags += chapters.to_tags(_chapters_within(found, 1000 * start / rate, 1000 * rows / rate))
        movers = _movers(markers, start, rows, rate)
    elif found:
        left_out.append("the chapters")
    for native in sorted(metadata.natives, key=lambda native: native.name in _REFERRING_CHUNKS):
        if native.name in movers and native.family in ("wav", "aiff", "caf"):
            if body := movers[native.name](native.body):
                _add_moved(result, native, body)
        elif _is_timeless(native):
            result.natives.append(native)
        elif not native.is_told:
            left_out.append(native.description)
    if markers.has_cut_loop:
        left_out.append("a loop that reaches outside the excerpt")
    return result, left_out


def _movers(markers: MarkerMover, start: int, rows: int, rate: float) -> dict[str, Callable[[bytes], bytes]]:
    return {
        "bext": lambda body: bext.later(body, start),
        "iXML": lambda body: ixml.later(body, start),
        "guan": lambda body: guano.later(body, start / rate, rows / rate),
        "cue ": markers.cue_points,
        "LIST adtl": markers.labels,
        "smpl": markers.sampler,
        "MARK": markers.aiff_markers,
        "INST": markers.aiff_instrument,
        "mark": markers.caf_markers,
    }


def _add_moved(metadata: Metadata, native: Native, body: bytes) -> None:
    """The tags that were read from a chunk follow it."""
    later = notes.with_body(native, body)
    moved = dict(later.tags)
    if "length" in moved:
        outdated = {tag for tag in native.tags if tag[0] == "length"}
        metadata.tags = [("length", moved["length"]) if tag in outdated else tag for tag in metadata.tags]
    if "time_reference" in moved and "time_reference" not in metadata.grouped():
        metadata.add("time_reference", moved["time_reference"])
    metadata.natives.append(later)


def _is_timeless(native: Native) -> bool:
    if native.family == "id3":
        return native.name not in _TIMED_FRAMES
    return native.name in _TIMELESS_CHUNKS


def _chapters_within(found: list[chapters.Chapter], start: float, length: float) -> list[chapters.Chapter]:
    """The chapter that is playing at `start` becomes the first."""
    playing = [chapter._replace(milliseconds=0) for chapter in found if chapter.milliseconds <= start][-1:]
    later = (
        chapter._replace(milliseconds=round(chapter.milliseconds - start))
        for chapter in found
        if chapter.milliseconds > start
    )
    return playing + [chapter for chapter in later if chapter.milliseconds < length]
