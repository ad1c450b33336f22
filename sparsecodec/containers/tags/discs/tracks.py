"""The tracks that a cue sheet cuts from one recording, each with its rows and its tags."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from itertools import pairwise

from sparsecodec.containers.tags.discs.cue_sheets import Sheet, SheetTrack, TagLists, unusable
from sparsecodec.containers.tags.discs.track_tags import TrackTagger

# Every track repeats the disc's tags, so a sheet of some kilobytes could make a list of gigabytes.
_MAX_LISTED_BYTES = 1 << 24
_BYTES_A_TAG = 64


@dataclass(frozen=True)
class Track:
    """Rows `start` to `stop`: from the track's index 1 to that of the next one, as a CD player counts."""

    number: int
    start: int
    stop: int
    tags: dict[str, str] = field(default_factory=dict)


class Disc:
    """A recording of `rows` rows, as `sheet` divides it. `image` and `edited` are as for `TrackTagger`.

    Of a sheet for several files, such as the sides of a record, `is_this_file` picks one by its name there.
    """

    def __init__(
        self,
        sheet: Sheet,
        rows: int,
        image: TagLists,
        edited: Collection[str] = (),
        is_this_file: Callable[[str], bool] = lambda name: False,
    ) -> None:
        audio = _audio_entries(sheet)
        entries = _entries_in_file(audio, is_this_file)
        if len(entries) == 1 < len(audio):
            self._tagger = TrackTagger.for_lone_track(sheet, entries[0], image, edited)
        else:
            self._tagger = TrackTagger(sheet, image, edited)
        starts = _starts(entries, rows)
        if entries[0] is not audio[0]:
            starts[0] = 0  # The track before it is in another file, so its pause stays with this one.
        elif starts[0] and entries[0].number:
            entries = [SheetTrack(0, is_audio=True), *entries]  # where discs hide a track
            starts = [0, *starts]
        self._entries = {entry.number: entry for entry in entries}
        self.spans = dict(zip(self._entries, pairwise([*starts, rows]), strict=True))

    def tags(self, number: int) -> TagLists:
        tags = self._tagger.of_disc | self._tagger.own_tags(self._entries[number])
        return {key: values for key, values in tags.items() if any(values)}

    def tracks(self) -> list[Track]:
        shared = self._tagger.of_disc.items()
        size = sum(_BYTES_A_TAG + len(key) + len(value) for key, values in shared for value in values)
        if size * len(self.spans) > _MAX_LISTED_BYTES:
            raise unusable(f"the tags of its {len(self.spans)} tracks come to over 16 MiB")
        return [
            Track(number, *span, {key: "; ".join(values) for key, values in self.tags(number).items()})
            for number, span in self.spans.items()
        ]


def _audio_entries(sheet: Sheet) -> list[SheetTrack]:
    audio = [entry for entry in sheet.entries if entry.is_audio]
    if not audio:
        raise unusable("it lists no audio track")
    for earlier, later in pairwise(audio):
        if later.number <= earlier.number:
            raise unusable(f"track {later.number} follows track {earlier.number}")
    return audio


def _entries_in_file(audio: list[SheetTrack], is_this_file: Callable[[str], bool]) -> list[SheetTrack]:
    files = {entry.file for entry in audio}
    if len(files) == 1:
        return audio
    own = list(filter(is_this_file, files))
    if len(own) != 1:
        raise unusable("it describes several files, not one recording")
    return [entry for entry in audio if entry.file == own[0]]


def _starts(entries: list[SheetTrack], rows: int) -> list[int]:
    starts: list[int] = []
    for entry in entries:
        if entry.start is None:
            raise unusable(f"track {entry.number} has no INDEX 01")
        if entry.start >= rows:
            raise unusable(f"track {entry.number} starts at sample {entry.start}, and the audio has {rows}")
        if starts and entry.start <= starts[-1]:
            raise unusable(f"track {entry.number} does not start after the one before it")
        starts.append(entry.start)
    return starts
