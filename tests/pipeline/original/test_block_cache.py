import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from sparsecodec.pipeline.original.block_cache import BlockCache


def test_the_block_that_was_used_longest_ago_goes_first():
    cache = BlockCache(25_000)
    for key in "abac":
        cache.get(key, lambda: bytes(10_000))
    assert [key in cache for key in "abc"] == [True, False, True]


def test_a_block_that_is_being_made_is_waited_for():
    cache, may_finish = BlockCache(1000, 2), threading.Event()
    cache.start("a", lambda: may_finish.wait() and b"made once")
    assert cache.idle_threads == 1
    with ThreadPoolExecutor(3) as pool:
        readers = [pool.submit(cache.get, "a", lambda: b"made again") for _ in range(3)]
        may_finish.set()
    assert [reader.result() for reader in readers] == [b"made once"] * 3 and cache.idle_threads == 2


def test_an_error_is_not_kept():
    cache = BlockCache(1000)
    with pytest.raises(ZeroDivisionError):
        cache.get("a", lambda: 1 / 0)
    assert cache.get("a", lambda: b"mended") == b"mended"
