"""The records of the containers that other libraries decode. Those are loaded on first use."""

from sparsecodec.containers.container import Container, lazily

_has_lossless_track = lazily("compressed.lossy", "has_lossless_track")
CONTAINERS = (
    Container(
        "mp4",
        "MP4",
        (".m4a", ".mp4"),
        rb"....ftyp",
        open=lazily("compressed.mp4", "Mp4Source"),
        confirm=_has_lossless_track,
        loose_extensions=(".mp4", ".mov"),
    ),
    Container("alac", "ALAC", (".alac",)),  # what an MP4 is called once its codec is known
    Container(
        "matroska",
        "Matroska",
        (".mka",),
        rb"\x1a\x45\xdf\xa3",
        open=lazily("compressed.matroska", "MatroskaSource"),
        confirm=_has_lossless_track,
        loose_extensions=(".mkv",),
    ),
    Container("wavpack", "WavPack", (".wv",), rb"wvpk", open=lazily("compressed.wavpack", "WavPackSource")),
    Container(
        "ape",
        "Monkey's Audio",
        (".ape",),
        rb"MAC[ F].[\x0e-\x10]",
        open=lazily("compressed.monkeys_audio", "MonkeysAudioSource"),
    ),
)
