"""What each kind of tag calls a field. Our own names are those of Vorbis comments, in lower case.

The pairs are those of MusicBrainz Picard's tag mapping, which most taggers follow.
"""

# our name, ID3v2.4 frame, ID3v2.2 frame, MP4 atom
_FIELDS = (
    ("title", "TIT2", "TT2", "©nam"),
    ("artist", "TPE1", "TP1", "©ART"),
    ("album", "TALB", "TAL", "©alb"),
    ("albumartist", "TPE2", "TP2", "aART"),
    ("composer", "TCOM", "TCM", "©wrt"),
    ("date", "TDRC", "TYE", "©day"),
    ("genre", "TCON", "TCO", "©gen"),
    ("tracknumber", "TRCK", "TRK", "trkn"),
    ("discnumber", "TPOS", "TPA", "disk"),
    ("comment", "COMM", "COM", "©cmt"),
    ("lyrics", "USLT", "ULT", "©lyr"),
    ("copyright", "TCOP", "TCR", "cprt"),
    ("isrc", "TSRC", "TRC", ""),
    ("grouping", "TIT1", "TT1", "©grp"),
    ("subtitle", "TIT3", "TT3", ""),
    ("discsubtitle", "TSST", "", ""),
    ("conductor", "TPE3", "TP3", ""),
    ("remixer", "TPE4", "TP4", ""),
    ("lyricist", "TEXT", "TXT", ""),
    ("label", "TPUB", "TPB", "©pub"),
    ("bpm", "TBPM", "TBP", "tmpo"),
    ("key", "TKEY", "TKE", ""),
    ("mood", "TMOO", "", ""),
    ("media", "TMED", "TMT", ""),
    ("language", "TLAN", "TLA", ""),
    ("compilation", "TCMP", "TCP", "cpil"),
    ("encodedby", "TENC", "TEN", "©enc"),
    ("encodersettings", "TSSE", "TSS", ""),
    ("encoder", "", "", "©too"),
    ("encodingtime", "TDEN", "", ""),
    ("taggingtime", "TDTG", "", ""),
    ("releasedate", "TDRL", "", ""),
    ("originaldate", "TDOR", "TOR", ""),
    ("originalalbum", "TOAL", "TOT", ""),
    ("originalartist", "TOPE", "TOA", ""),
    ("originallyricist", "TOLY", "TOL", ""),
    ("originalfilename", "TOFN", "TOF", ""),
    ("titlesort", "TSOT", "TST", "sonm"),
    ("artistsort", "TSOP", "TSP", "soar"),
    ("albumsort", "TSOA", "TSA", "soal"),
    ("albumartistsort", "TSO2", "TS2", "soaa"),
    ("composersort", "TSOC", "TSC", "soco"),
    ("work", "", "", "©wrk"),
    ("movementname", "MVNM", "", "©mvn"),
    ("movement", "MVIN", "", "©mvi"),
    ("movementtotal", "", "", "©mvc"),
    ("showmovement", "", "", "shwm"),
    ("website", "WOAR", "WAR", ""),
    ("license", "WCOP", "WCP", ""),
    ("description", "", "", "desc"),
    ("synopsis", "", "", "ldes"),
    ("director", "", "", "©dir"),
    ("location", "", "", "©xyz"),
    ("show", "", "", "tvsh"),
    ("showsort", "", "", "sosn"),
    ("podcast", "", "", "pcst"),
    ("podcasturl", "", "", "purl"),
    ("category", "", "", "catg"),
    ("keywords", "", "", "keyw"),
    ("gapless_playback", "", "", "pgap"),
    ("media_type", "", "", "stik"),
    ("itunesadvisory", "", "", "rtng"),
    ("purchase_date", "", "", "purd"),
)
ID3_FRAMES = {key: frame for key, frame, _, _ in _FIELDS if frame}
ID3_KEYS = {frame: key for key, *frames, _ in _FIELDS for frame in frames if frame}
ID3_KEYS |= {"TYER": "date", "TORY": "originaldate", "GRP1": "grouping", "XSOP": "artistsort"}
MP4_KEYS = {atom: key for key, _, _, atom in _FIELDS if atom} | {"©swr": "encoder", "©cpy": "copyright"}

# How ID3's TXXX frames and MP4's free-form atoms spell the names that are not just ours in upper case.
DESCRIPTIONS = {
    "musicbrainz_albumid": "MusicBrainz Album Id",
    "musicbrainz_artistid": "MusicBrainz Artist Id",
    "musicbrainz_albumartistid": "MusicBrainz Album Artist Id",
    "musicbrainz_releasegroupid": "MusicBrainz Release Group Id",
    "musicbrainz_releasetrackid": "MusicBrainz Release Track Id",
    "musicbrainz_trackid": "MusicBrainz Track Id",
    "musicbrainz_workid": "MusicBrainz Work Id",
    "musicbrainz_discid": "MusicBrainz Disc Id",
    "musicbrainz_originalalbumid": "MusicBrainz Original Album Id",
    "musicbrainz_originalartistid": "MusicBrainz Original Artist Id",
    "musicbrainz_trmid": "MusicBrainz TRM Id",
    "releasestatus": "MusicBrainz Album Status",
    "releasetype": "MusicBrainz Album Type",
    "releasecountry": "MusicBrainz Album Release Country",
    "acoustid_id": "Acoustid Id",
    "acoustid_fingerprint": "Acoustid Fingerprint",
    "musicip_puid": "MusicIP PUID",
    "writer": "Writer",
}
SYNONYMS = {
    **{description.lower(): key for key, description in DESCRIPTIONS.items()},
    **dict.fromkeys(("year", "recorded date", "date_released", "date_recorded"), "date"),
    **dict.fromkeys(("track", "track number", "part_number"), "tracknumber"),
    **dict.fromkeys(("album artist", "album_artist"), "albumartist"),
    **dict.fromkeys(("track_total", "total_parts"), "tracktotal"),
    "disc": "discnumber",
    "disc_total": "disctotal",
    "comments": "comment",
    "mixartist": "remixer",
    "musicbrainz_albumstatus": "releasestatus",
    "musicbrainz_albumtype": "releasetype",
}
# Other formats write a number and its total in one field, as in "3/12".
TOTALS = {"tracknumber": "tracktotal", "discnumber": "disctotal", "movement": "movementtotal"}


def own_name(name: str) -> str:
    """Our key for what another kind of tag calls `name`."""
    return SYNONYMS.get(name.lower(), name.lower())
