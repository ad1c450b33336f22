"""Streams in the short form."""

from functools import partial

from tests.tools.streams import TITLE, chunk, encoded, is_short, take, wav


def short(source):
    stream = encoded(source, frame_seconds=None)
    assert is_short(stream)
    return source, stream


def recipes():
    return {
        "short-form-plain": partial(short, wav(take(200))),
        "short-form-extras": partial(short, wav(take(200), before=chunk(b"JUNK", bytes(300)), after=TITLE)),
    }
