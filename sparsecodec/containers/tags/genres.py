"""Genres by number, as ID3v1 states them. ID3v2 and MP4 may use the same numbers."""

import re

# 0 to 79 are ID3v1's own, and Winamp added the rest.
_NAMES = (
    "Blues", "Classic Rock", "Country", "Dance", "Disco", "Funk", "Grunge", "Hip-Hop", "Jazz", "Metal",
    "New Age", "Oldies", "Other", "Pop", "R&B", "Rap", "Reggae", "Rock", "Techno", "Industrial",
    "Alternative", "Ska", "Death Metal", "Pranks", "Soundtrack", "Euro-Techno", "Ambient", "Trip-Hop",
    "Vocal", "Jazz+Funk", "Fusion", "Trance", "Classical", "Instrumental", "Acid", "House", "Game",
    "Sound Clip", "Gospel", "Noise", "AlternRock", "Bass", "Soul", "Punk", "Space", "Meditative",
    "Instrumental Pop", "Instrumental Rock", "Ethnic", "Gothic", "Darkwave", "Techno-Industrial",
    "Electronic", "Pop-Folk", "Eurodance", "Dream", "Southern Rock", "Comedy", "Cult", "Gangsta", "Top 40",
    "Christian Rap", "Pop/Funk", "Jungle", "Native American", "Cabaret", "New Wave", "Psychadelic", "Rave",
    "Showtunes", "Trailer", "Lo-Fi", "Tribal", "Acid Punk", "Acid Jazz", "Polka", "Retro", "Musical",
    "Rock & Roll", "Hard Rock", "Folk", "Folk-Rock", "National Folk", "Swing", "Fast Fusion", "Bebob",
    "Latin", "Revival", "Celtic", "Bluegrass", "Avantgarde", "Gothic Rock", "Progressive Rock",
    "Psychedelic Rock", "Symphonic Rock", "Slow Rock", "Big Band", "Chorus", "Easy listening", "Acoustic",
    "Humour", "Speech", "Chanson", "Opera", "Chamber Music", "Sonata", "Symphony", "Booty Bass", "Primus",
    "Porn Groove", "Satire", "Slow Jam", "Club", "Tango", "Samba", "Folklore", "Ballad", "Power Ballad",
    "Rhythmic Soul", "Freestyle", "Duet", "Punk Rock", "Drum Solo", "A capella", "Euro-House", "Dance Hall",
    "Goa", "Drum & Bass", "Club-House", "Hardcore Techno", "Terror", "Indie", "BritPop", "Afro-Punk",
    "Polsk Punk", "Beat", "Christian Gangsta Rap", "Heavy Metal", "Black Metal", "Crossover",
    "Contemporary Christian", "Christian Rock", "Merengue", "Salsa", "Thrash Metal", "Anime", "Jpop",
    "Synthpop", "Abstract", "Art Rock", "Baroque", "Bhangra", "Big Beat", "Breakbeat", "Chillout",
    "Downtempo", "Dub", "EBM", "Eclectic", "Electro", "Electroclash", "Emo", "Experimental", "Garage",
    "Global", "IDM", "Illbient", "Industro-Goth", "Jam Band", "Krautrock", "Leftfield", "Lounge",
    "Math Rock", "New Romantic", "Nu-Breakz", "Post-Punk", "Post-Rock", "Psytrance", "Shoegaze",
    "Space Rock", "Trop Rock", "World Music", "Neoclassical", "Audiobook", "Audio Theatre",
    "Neue Deutsche Welle", "Podcast", "Indie Rock", "G-Funk", "Dubstep", "Garage Rock", "Psybient",
)  # fmt: skip
_BY_CODE = {str(number): name for number, name in enumerate(_NAMES)} | {"RX": "Remix", "CR": "Cover"}
_CODE = re.compile(r"\d{1,3}|RX|CR", re.ASCII)
_LEADING_CODES = re.compile(rf"(?:\((?:{_CODE.pattern})\)){{0,16}}", re.ASCII)


def genre_name(number: int) -> str:
    """A number that has no name stands for itself."""
    return _BY_CODE.get(str(number), str(number))


def genres_of(text: str) -> list[str]:
    """The genres in one value of an ID3v2 frame.

    Version 2.4 has a code or a name. Version 2.3 has codes in brackets and then maybe a name, as in
    `(4)Eurodisco`, and doubles the bracket that a name starts with.
    """
    if _CODE.fullmatch(text):
        return [_name_of(text)]
    refinement = _LEADING_CODES.sub("", text, count=1)
    names = [_name_of(code) for code in _CODE.findall(text.removesuffix(refinement))]
    if refinement.startswith("(("):
        refinement = refinement[1:]
    if names:
        refinement = refinement.strip()
    if refinement:
        others = [name for name in names if name.lower() != refinement.lower() and not name.isdecimal()]
        names = [*others, refinement]
    return list(dict.fromkeys(names))


def _name_of(code: str) -> str:
    return genre_name(int(code)) if code.isdecimal() else _BY_CODE[code]
