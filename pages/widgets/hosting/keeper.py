"""Work that outlives a browser's connection. It stays in memory, under a secret that only its tab knows."""

import ctypes
import gc
import logging
import secrets
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

_MOST_NOTICES = 10_000
_SECONDS_BETWEEN_SWEEPS = 10
# An open page lets go of dropped work only when it next looks.
SECONDS_BETWEEN_CHECKS, _SECONDS_TO_LET_GO = 120, 150
IDLE, MEMORY = "idle", "memory"


def size_of(root: object) -> int:
    """The bytes in the tables, arrays and files that it holds, each counted once."""
    total, seen, waiting = 0, {}, [root]
    buffers: dict[int, int] = {}
    while waiting:
        item = waiting.pop()
        if id(item) in seen:
            continue
        seen[id(item)] = item
        if isinstance(item, pa.ChunkedArray):
            buffers.update(
                (part.address, part.size) for chunk in item.chunks for part in chunk.buffers() if part
            )
        elif isinstance(item, np.ndarray):
            waiting += [item.base] if isinstance(item.base, np.ndarray) else []
            total += 0 if isinstance(item.base, np.ndarray) else item.nbytes
        elif isinstance(item, bytes | str):
            total += len(item)
        elif isinstance(item, dict | list | tuple) or type(item).__module__.startswith(
            ("latentcore", "pages", "pandas")
        ):
            waiting += gc.get_referents(item)  # a snapshot, since the tab's own thread may be at work
    return total + sum(buffers.values())


def free_memory() -> None:
    """Collect what nothing refers to, and hand it back to the system, which the allocators do not do unasked."""
    gc.collect()
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(c_library := ctypes.CDLL(None), "malloc_trim"):
        c_library.malloc_trim(0)


@dataclass(eq=False)
class Desk:
    """One tab's `work`. `dropped` is why it was taken away. `session` is the connection that uses it.

    `holders` each make a connection of the tab let go of the work, if that connection is lost.
    """

    token: str
    session: str
    last_used: float
    work: Any = None
    dropped: str | None = None
    size: int = 0
    measured_at: float = -1.0
    holders: list[Callable[[], None]] = field(default_factory=list)

    def let_go(self) -> None:
        for holder in self.holders:
            holder()


class Keeper:
    """Drops work that has been idle for `hours`, and past `megabytes` in all, the longest idle first."""

    def __init__(self, hours: float, megabytes: float, clock: Callable[[], float] = time.time) -> None:
        self._changed_at = clock()
        self.hours, self.megabytes, self._clock = hours, megabytes, clock
        self._desks: OrderedDict[str, Desk] = OrderedDict()
        self._lock = threading.Lock()

    def claim(self, token: str, session: str, is_connected: Callable[[str], bool]) -> tuple[Desk, bool]:
        """A desk for a new connection, with its token's work; and whether the token was known.

        A duplicated tab comes with its twin's token. It gets the same work, and a token of its own.
        """
        with self._lock:
            known = self._desks.get(token)
            desk = Desk(token, session, self._clock())
            if known is not None:
                desk.work, desk.dropped = known.work, known.dropped
                if known.session != session and is_connected(known.session):
                    desk.token = secrets.token_hex(16)
                else:
                    known.work, desk.holders = None, known.holders
            self._desks[desk.token] = desk
            return desk, known is not None

    def touch(self, desk: Desk) -> None:
        with self._lock:
            desk.last_used = self._changed_at = self._clock()
            self._desks[desk.token] = desk
            self._desks.move_to_end(desk.token)

    def _measure(self) -> None:
        with self._lock:
            desks = list(self._desks.values())
        for desk in desks:
            # Measure again for an hour after the last click, since a fit that it began may still add its result.
            if desk.work is not None and desk.measured_at < desk.last_used + 3_600:
                desk.size, desk.measured_at = size_of(desk.work), self._clock()

    def _drop(self) -> None:
        with self._lock:
            in_use = [desk for desk in self._desks.values() if desk.work is not None]
            total, dropped = sum(desk.size for desk in in_use), list[Desk]()
            for desk in sorted(in_use, key=lambda desk: desk.last_used):
                is_idle = self._clock() - desk.last_used > 3_600 * self.hours
                is_last = len(dropped) == len(in_use) - 1
                if is_idle or (total > 1e6 * self.megabytes and not is_last):
                    desk.work, desk.dropped = None, IDLE if is_idle else MEMORY
                    total, self._changed_at = total - desk.size, self._clock()
                    dropped.append(desk)
            empty = [token for token, desk in self._desks.items() if desk.work is None]
            for token in empty[:-_MOST_NOTICES]:
                del self._desks[token]
        for desk in dropped:
            desk.let_go()

    def _free(self) -> None:
        if self._clock() - self._changed_at < _SECONDS_TO_LET_GO:
            free_memory()

    def sweep(self) -> None:
        for step in (self._measure, self._drop, self._free):
            try:
                step()
            except Exception:  # nothing would expire again if this thread ended
                logging.getLogger(__name__).exception("A step of the sweep failed.")

    def sweep_forever(self) -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_SWEEPS)
            self.sweep()
