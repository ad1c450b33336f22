"""The tags of one track, from a cue sheet and from the tags of the image. Each layer overrides those above.

1. what the sheet says of the disc
2. the image's tags, less those that are true only of the whole
3. what the sheet says of the track, unless that only repeats what it says of the disc
4. the image's tags for this track, such as `cue_track02_composer`
"""

import re
from collections.abc import Collection
from typing import Self

from sparsecodec.containers.tags.discs.cue_sheets import Sheet, SheetTrack, TagLists
from sparsecodec.containers.tags.names import own_name

_OF_ONE_TRACK = re.compile(r"cue_track(?P<number>\d{1,4})_(?P<key>.+)", re.ASCII)
_OF_THE_WHOLE = re.compile(
    r"title|titlesort|tracknumber|tracktotal|totaltracks|isrc|(unsynced)?lyrics|cuesheet|cue_track\d+_.*"
    r"|(eac ?)?log(file)?|accuraterip(crc|count\w*|total|result)|ctdbtrack\w+"  # of the rip
    r"|(replaygain|r128)_track_\w+|itunnorm|itunsmpb|dynamic range"  # measures of the audio
    r"|acoustid_\w+|musicbrainz_(release)?trackid"
)
_OF_THE_ARTIST = ("artists", "artistsort", "musicbrainz_artistid")
_DISC_SYNONYMS = {"album artist": "albumartist", "album_artist": "albumartist", "totaldiscs": "disctotal"}
# What an image says of itself as one track, it says of the album.
_ALBUM_KEYS = {
    "title": "album",
    "artist": "albumartist",
    "replaygain_track_gain": "replaygain_album_gain",
    "replaygain_track_peak": "replaygain_album_peak",
}


class TrackTagger:
    """`image` has the image's tags as edited, and `edited` the keys that were set or removed."""

    def __init__(self, sheet: Sheet, image: TagLists, edited: Collection[str]) -> None:
        self._audio = [entry for entry in sheet.entries if entry.is_audio]
        self._of_sheet = _common_tags(self._audio) | sheet.tags
        self._of_image = _by_track(image)
        self._overridden = {*image, *edited}
        self.of_disc = _disc_tags(sheet.tags, image, edited)
        self.of_disc["tracktotal"] = [str(sum(entry.number > 0 for entry in self._audio))]

    @classmethod
    def for_lone_track(cls, sheet: Sheet, entry: SheetTrack, tags: TagLists, edited: Collection[str]) -> Self:
        """For a disc that was ripped into a file for each track. That file's tags are all the track's."""
        tagger = cls(sheet, {}, ())
        tagger._of_image = {entry.number: {key: [] for key in edited} | tags}
        return tagger

    def own_tags(self, entry: SheetTrack) -> TagLists:
        """What overrides `of_disc`. A key without values is removed."""
        tags = {key: values for key, values in entry.tags.items() if not self._is_outdated(key, values)}
        tags |= self._of_image.get(entry.number, {})
        if tags.get("artist") not in (None, self.of_disc.get("artist")):
            tags = {key: [] for key in _OF_THE_ARTIST} | tags
        return tags | {"tracknumber": [str(entry.number)], "cuesheet": []}

    def _is_outdated(self, key: str, values: list[str]) -> bool:
        """Rippers repeat the disc's performer for each track, and a correction is meant for all of those."""
        is_of_disc = values == self._of_sheet.get(key) and not _OF_THE_WHOLE.fullmatch(key)
        return is_of_disc and key in self._overridden


def _disc_tags(sheet: TagLists, image: TagLists, edited: Collection[str]) -> TagLists:
    """Where the image has no tag for the album, its own stands in: under the sheet's line, unless edited."""
    stand_ins = {album_key: image[key] for key, album_key in _ALBUM_KEYS.items() if key in image}
    of_sheet = {album_key: sheet[key] for key, album_key in _ALBUM_KEYS.items() if key in sheet} | sheet
    corrected = {
        album_key: image.get(key, [])
        for key, album_key in _ALBUM_KEYS.items()
        if key in edited and (key in image or album_key not in sheet)
    }
    settled = {*edited, *(_DISC_SYNONYMS.get(key, key) for key in image)}
    tags = {key: values for key, values in (stand_ins | of_sheet | corrected).items() if key not in settled}
    return {key: values for key, values in (tags | image).items() if not _OF_THE_WHOLE.fullmatch(key)}


def _common_tags(entries: list[SheetTrack]) -> TagLists:
    """What several tracks all say is said of the disc."""
    if len(entries) < 2:
        return {}
    first = entries[0].tags
    return {
        key: values for key, values in first.items() if all(each.tags.get(key) == values for each in entries)
    }


def _by_track(image: TagLists) -> dict[int, TagLists]:
    found: dict[int, TagLists] = {}
    for key, values in image.items():
        if match := _OF_ONE_TRACK.fullmatch(key):
            found.setdefault(int(match["number"]), {})[own_name(match["key"])] = values
    return found
