"""Recorded frames on their way to the log, and the count that `--frames` stops at."""

from __future__ import annotations

import logging
import math
import threading
from collections import deque

from mcucam_host.daemon.cameras import Arrived, Camera

log = logging.getLogger(__name__)

_MAX_BYTES = 256_000_000
_BYTES_PER_ITEM = 1000  # besides its bytes


def _size_bytes(arrived: Arrived) -> int:
    return len(arrived.frame.payload) + len(arrived.frame.wire) + _BYTES_PER_ITEM


class Backlog:
    def __init__(self, limit: int | None) -> None:
        """It is done after `limit` decodable frames, or as many that have no decoder."""
        self.decodable = self.without_decoder = self.overflowed = 0
        self._limit = limit or math.inf
        self._items: deque[tuple[Camera, Arrived]] = deque()
        self._bytes = 0
        self._closed = False
        self._news = threading.Condition()

    @property
    def done(self) -> bool:
        return max(self.decodable, self.without_decoder) >= self._limit

    def wait_for_room(self) -> bool:
        """Waits while the frames in hand could be the last wanted. False if no more are."""
        with self._news:
            self._news.wait_for(lambda: self.done or self._closed or self._has_room())
            return not (self.done or self._closed)

    def _has_room(self) -> bool:
        return max(self.decodable, self.without_decoder) + len(self._items) < self._limit

    def put(self, camera: Camera, arrived: Arrived) -> None:
        with self._news:
            if not self.wait_for_room():
                return
            if self._bytes > _MAX_BYTES:
                if not self.overflowed:
                    log.warning("frames.csv cannot keep up and will lack rows; recording goes on")
                self.overflowed += 1
                return
            self._items.append((camera, arrived))
            self._bytes += _size_bytes(arrived)
            self._news.notify_all()

    def first(self) -> tuple[Camera, Arrived] | None:
        """Waits for a frame, which stays until `settle`. None once it is closed and empty."""
        with self._news:
            self._news.wait_for(lambda: self._items or self._closed)
            return self._items[0] if self._items else None

    def settle(self, *, decodable: bool, has_decoder: bool) -> None:
        with self._news:
            self._bytes -= _size_bytes(self._items.popleft()[1])
            self.decodable += decodable
            self.without_decoder += not has_decoder
            self._news.notify_all()

    def close(self) -> None:
        with self._news:
            self._closed = True
            self._news.notify_all()
