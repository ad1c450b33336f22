"""ID3 tags: read by tinytag, and written as version 2.4, which WAV and AIFF carry in a chunk."""

import io

from sparsecodec.containers.tags.metadata import FRONT_COVER, Metadata, Picture
from sparsecodec.containers.tags.outer_tags import to_synchsafe

_UTF8 = b"\3"
_FRAMES = {
    "title": b"TIT2",
    "artist": b"TPE1",
    "album": b"TALB",
    "albumartist": b"TPE2",
    "composer": b"TCOM",
    "date": b"TDRC",
    "genre": b"TCON",
    "tracknumber": b"TRCK",
    "discnumber": b"TPOS",
    "copyright": b"TCOP",
    "isrc": b"TSRC",
}
_PROSE_FRAMES = {"comment": b"COMM", "lyrics": b"USLT"}
_FILE_PROPERTIES = (
    *("filename", "filesize", "duration", "channels", "bitrate", "bitdepth", "samplerate"),
    *("mime_type", "is_lossless", "images"),
)
# tinytag's names for ID3's picture types, in their order
_PICTURE_ROLES = (
    *(
        "generic",
        "icon",
        "alt_icon",
        "front_cover",
        "back_cover",
        "leaflet",
        "media",
        "lead_artist",
        "artist",
    ),
    *("conductor", "band", "composer", "lyricist", "recording_location", "during_recording"),
    *("during_performance", "screen_capture", "bright_colored_fish", "illustration", "band_logo"),
    "publisher_logo",
)


def read(tag: bytes) -> Metadata:
    """A whole tag of either version. One that cannot be read says nothing."""
    from tinytag import TinyTag, TinyTagException

    if tag.startswith(b"TAG"):
        tag = bytes(128) + tag  # it is looked for at the end of a longer file
    try:
        found = TinyTag.get("tag.mp3", file_obj=io.BytesIO(tag), duration=False, image=True)
    except TinyTagException:
        return Metadata()
    metadata = Metadata()
    for key, values in found.as_dict().items():
        if key not in _FILE_PROPERTIES:
            for value in values if isinstance(values, list) else [values]:
                metadata.add(key, str(value))
    for name, images in found.images.as_dict().items():
        role = _PICTURE_ROLES.index(name) if name in _PICTURE_ROLES else FRONT_COVER
        metadata.pictures += [
            Picture(role, image.mime_type or "image/", image.description or "", image.data)
            for image in images
        ]
    return metadata


def pack(metadata: Metadata) -> bytes:
    frames = []
    for key, values in metadata.grouped().items():
        if key in _FRAMES:
            frames.append(_frame(_FRAMES[key], _UTF8 + _texts(*values)))
        elif key in _PROSE_FRAMES:
            frames.append(_frame(_PROSE_FRAMES[key], _UTF8 + b"XXX" + _texts("", "\n".join(values))))
        else:
            frames.append(_frame(b"TXXX", _UTF8 + _texts(key.upper(), *values)))
    for picture in metadata.pictures:
        role = picture.role if picture.role < len(_PICTURE_ROLES) else 0
        head = _UTF8 + _texts(picture.mime_type, "") + bytes([role]) + _texts(picture.description, "")
        frames.append(_frame(b"APIC", head + picture.data))
    body = b"".join(frames)
    return b"ID3\4\0\0" + to_synchsafe(len(body)) + body


def _texts(*texts: str) -> bytes:
    return b"\0".join(text.replace("\0", " ").encode(errors="replace") for text in texts)


def _frame(name: bytes, body: bytes) -> bytes:
    return name + to_synchsafe(len(body)) + b"\0\0" + body
