"""The containers of plain samples, by their first bytes."""

import re
from collections.abc import Callable
from typing import NamedTuple

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.pcm import aiff, au, caf, sphere, wav
from sparsecodec.containers.pcm.layout import Layout


class Container(NamedTuple):
    name: str
    extension: str
    magic: bytes  # a regular expression
    parse: Callable[[View, int], Layout] | None = None  # None: it has to be decoded


PCM_CONTAINERS = (
    Container("wav", ".wav", rb"RIF[FX]....WAVE", wav.parse),
    Container("rf64", ".wav", rb"(?:RF|BW)64....WAVE", wav.parse),
    Container("wave64", ".w64", re.escape(wav.WAVE64_MAGIC), wav.parse_wave64),
    Container("aiff", ".aiff", rb"FORM....AIFF", aiff.parse),
    Container("aifc", ".aifc", rb"FORM....AIFC", aiff.parse),
    Container("caf", ".caf", rb"caff\0\x01", caf.parse),
    Container("au", ".au", rb"\.snd\0|dns\....\0", au.parse),
    Container("sphere", ".sph", rb"NIST_1A\r?\n", sphere.parse),
)


def container_of(header: bytes) -> Container | None:
    return next((each for each in PCM_CONTAINERS if re.match(each.magic, header, re.DOTALL)), None)
