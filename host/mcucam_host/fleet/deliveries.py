"""Publishes each message until a worker says that it is done, so the broker need keep nothing."""

from __future__ import annotations

import logging
import math
import queue
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from paho.mqtt.reasoncodes import ReasonCode

from mcucam_host.fleet import protocol
from mcucam_host.fleet.broker import Broker
from mcucam_host.fleet.client import Client
from mcucam_host.fleet.protocol import Message, Receipt

log = logging.getLogger(__name__)

# A message that no worker has claimed for this long is sent again, and then at up to 4 times that.
PATIENCE_S = 4 * protocol.HOLDING_INTERVAL_S
_MAX_DOUBLINGS = 2
_MAX_MESSAGES, _MAX_BYTES = 64, 16_000_000  # on their way at once
_KNOCK_EVERY_S = 0.5
_NO_SUBSCRIBERS = "No matching subscribers"
_MAX_CAUSE_CHARS = 400

# Gets None when a worker is done with the message, and otherwise why it was refused.
Outcome = Callable[[str | None], None]


@dataclass
class _Delivery:
    message: Message
    outcome: Outcome
    due_at: float = 0.0  # never, while the broker has yet to answer
    attempts: int = 0

    def wait(self) -> None:
        doublings = min(max(self.attempts - 1, 0), _MAX_DOUBLINGS)
        self.due_at = time.monotonic() + PATIENCE_S * 2**doublings


class Deliveries:
    """For one thread, to which the network's thread hands its news."""

    def __init__(self, broker: Broker, gateway: str) -> None:
        self.heard_at = -math.inf  # from any worker
        self.repeats = 0
        self._news: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self.client = Client(
            broker,
            protocol.receipts_topic(broker.prefix, gateway),
            lambda got: self._news.put(partial(self._take, Receipt.parse(bytes(got.payload)))),
            lambda number, reason: self._news.put(partial(self._answered, number, reason)),
        )
        self._topic = partial(protocol.frames_topic, broker.prefix, gateway)
        self._by_id: dict[str, _Delivery] = {}
        self._unanswered: dict[int, _Delivery | None] = {}  # None for a knock
        self._bytes = 0
        # While no worker is subscribed, only empty messages go out, to learn when one is.
        self._knock_at: float | None = None

    @property
    def has_room(self) -> bool:
        return len(self._by_id) < _MAX_MESSAGES and self._bytes < _MAX_BYTES

    def add(self, message: Message, outcome: Outcome) -> None:
        self._by_id[message.id] = _Delivery(message, outcome)
        self._bytes += len(message.stream)

    def run(self, wait_s: float) -> None:
        """Sends what is due, and takes in the news, for which it waits up to `wait_s`."""
        if self.client.ready:
            self._send_due()
        with suppress(queue.Empty):
            self._news.get(timeout=wait_s)()
            for _ in range(self._news.qsize()):
                self._news.get_nowait()()

    def _send_due(self) -> None:
        now = time.monotonic()
        for delivery in [each for each in self._by_id.values() if each.due_at <= now]:
            message, topic = delivery.message, self._topic(delivery.message.camera)
            if self._knock_at is not None:
                if now >= self._knock_at:
                    self._unanswered[self.client.publish(topic, b"", 1)] = None
                    self._knock_at = math.inf
                return
            if len(message.stream) + protocol.MAX_OVERHEAD_BYTES > self.client.max_packet_bytes:
                self._settle(
                    message.id,
                    f"a message is over the limit of {self.client.max_packet_bytes:,} bytes; "
                    "raise the broker's max_packet_size",
                )
                continue
            self.repeats += delivery.attempts > 0
            delivery.attempts, delivery.due_at = delivery.attempts + 1, math.inf
            number = self.client.publish(topic, message.stream, 1, message.fields())
            self._unanswered[number] = delivery

    def _answered(self, number: int, reason: ReasonCode) -> None:
        delivery = self._unanswered.pop(number, None)
        if str(reason) == _NO_SUBSCRIBERS:
            if self._knock_at is None:
                log.info("no worker is connected; frames wait in the recordings")
            self._knock_at = time.monotonic() + _KNOCK_EVERY_S
            if delivery:
                delivery.attempts, delivery.due_at = delivery.attempts - 1, 0
        elif delivery is None:
            self._knock_at = None
        elif reason.is_failure:
            self._settle(delivery.message.id, f"the broker refused a message: {reason}")
        else:
            delivery.wait()

    def _take(self, receipt: Receipt) -> None:
        for delivery in filter(None, map(self._by_id.get, receipt.held)):
            self.heard_at = time.monotonic()
            delivery.wait()
        for identity in filter(self._by_id.__contains__, receipt.done):
            self.heard_at = time.monotonic()
            self._settle(identity, None)
        for identity, cause in receipt.refused.items():
            self._settle(identity, f"a worker says: {cause[:_MAX_CAUSE_CHARS]!r}")

    def _settle(self, identity: str, refusal: str | None) -> None:
        if delivery := self._by_id.pop(identity, None):
            self._bytes -= len(delivery.message.stream)
            delivery.outcome(refusal)
