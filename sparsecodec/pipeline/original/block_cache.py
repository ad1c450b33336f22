"""What was decoded lately, for the threads that read at any place."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from sparsecodec.pipeline.thread_pool import Threads, as_budget

T = TypeVar("T")

_ENTRY_BYTES = 512  # about what Python spends on keeping one block


class BlockCache:
    """Keeps up to `capacity` bytes. Two threads that want one block make it once, and no error is kept."""

    def __init__(self, capacity: int, threads: Threads = None) -> None:
        self.capacity = capacity
        self.budget = as_budget(threads)
        self._lock = threading.Lock()
        self._blocks: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()  # with sizes, oldest first
        self._size = 0
        self._running: dict[Hashable, Future[Any]] = {}

    def __contains__(self, key: Hashable) -> bool:
        return key in self._blocks or key in self._running

    @property
    def idle_threads(self) -> int:
        return self.budget.count - len(self._running)

    def get(self, key: Hashable, make: Callable[[], T], size_of: Callable[[Any], int] = len) -> T:
        with self._lock:
            if key in self._blocks:
                self._blocks.move_to_end(key)
                block: T = self._blocks[key][0]
                return block
            is_ours = key not in self._running
            future: Future[T] = self._running.setdefault(key, Future())
        return self._make(key, make, size_of) if is_ours else future.result()

    def start(self, key: Hashable, make: Callable[[], bytes]) -> None:
        """Make a block on a thread of its own. If that fails, whoever gets the block meets the error."""

        def work() -> None:
            with suppress(Exception):
                self._make(key, make, len)

        with self._lock:
            if key in self:
                return
            self._running[key] = Future()
        threading.Thread(target=work, name="sparsecodec", daemon=True).start()

    def _make(self, key: Hashable, make: Callable[[], T], size_of: Callable[[Any], int]) -> T:
        try:
            block = make()
        except BaseException as error:
            with self._lock:
                self._running.pop(key).set_exception(error)
            raise
        with self._lock:
            self._running.pop(key).set_result(block)
            self._keep(key, block, size_of(block) + _ENTRY_BYTES)
        return block

    def _keep(self, key: Hashable, block: object, size: int) -> None:
        self._blocks[key] = block, size
        self._size += size
        while self._size > self.capacity and len(self._blocks) > 1:
            _, (_, freed) = self._blocks.popitem(last=False)
            self._size -= freed
