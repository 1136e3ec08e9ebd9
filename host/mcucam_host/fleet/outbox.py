"""One recording on its way to the workers."""

from __future__ import annotations

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from mcucam_host.errors import InputError
from mcucam_host.fleet.deliveries import Deliveries
from mcucam_host.fleet.excerpts import Bookmark, Cutter
from mcucam_host.fleet.protocol import Message

log = logging.getLogger(__name__)

RETRY_S = 10.0  # after a refusal, and twice as long after each further one
_MAX_RETRY_S = 300.0
_MAX_AHEAD_MESSAGES = 1000  # of the oldest that is not done


@dataclass(eq=False)
class _Sent:
    after: Bookmark
    done: bool = False
    settled: bool = False


@dataclass(eq=False)
class Outbox:
    path: Path
    bookmark: Bookmark  # the workers have finished all before it
    is_open: Callable[[], bool] = lambda: False
    problem: str | None = None  # why it waits
    _cutter: Cutter | None = None
    _sent: deque[_Sent] = field(default_factory=deque)
    _all_sent: bool = False
    _retry_at: float = 0.0
    _retry_s: float = 0.0

    @property
    def finished(self) -> bool:
        return self._all_sent and not self._sent

    @property
    def under_way(self) -> bool:
        """It has sent messages that its bookmark has not passed."""
        return bool(self._sent)

    @property
    def _resting(self) -> bool:
        """After a refusal. It then starts again from its bookmark."""
        if self._cutter or self._all_sent:
            return False
        return time.monotonic() < self._retry_at or not all(each.settled for each in self._sent)

    def send_one(self, gateway: str, deliveries: Deliveries) -> bool:
        """False if it has nothing to send now."""
        if self._resting or self._all_sent:
            return False
        if self._cutter is None:
            self._cutter, self._sent = Cutter(self.path, self.bookmark), deque()
        if len(self._sent) >= _MAX_AHEAD_MESSAGES:
            return False
        try:
            excerpt = self._cutter.next(closed=not self.is_open())
        except FileNotFoundError:
            if not self.is_open():
                log.warning("%s was deleted before all of it had been forwarded", self.path)
                self._all_sent, self._sent = True, deque()
            return False
        except (OSError, InputError) as error:
            self._rest(getattr(error, "strerror", None) or str(error))
            return False
        if excerpt is None:
            self._all_sent = self._cutter.ended
            return False
        time_, number, camera = self.path.stem.split("_", 2)
        message = Message(
            gateway, camera, f"{time_}_{number}", excerpt.first, excerpt.start, excerpt.stream
        )
        self._sent.append(_Sent(excerpt.after))
        deliveries.add(message, partial(self._settle, self._sent[-1]))
        return True

    def _settle(self, sent: _Sent, refusal: str | None) -> None:
        sent.settled, sent.done = True, refusal is None
        if refusal:
            self._rest(refusal)
        while self._sent and self._sent[0].done:
            self.bookmark, self.problem, self._retry_s = self._sent.popleft().after, None, 0

    def _rest(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("%s waits, since %s", self.path.name, problem)
        if self._cutter:
            self._retry_s = min(max(RETRY_S, 2 * self._retry_s), _MAX_RETRY_S)
        self._retry_at = time.monotonic() + self._retry_s
        self.problem, self._cutter, self._all_sent = problem, None, False
