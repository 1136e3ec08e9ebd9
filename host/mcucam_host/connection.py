"""Keeps a link to one device, through resets and replugs."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from mcucam_host.conversation import Conversation, HostCamera, Requests, quiet_limit_s
from mcucam_host.errors import McucamError
from mcucam_host.feeder import FeedingError
from mcucam_host.link import Link, PortError
from mcucam_host.ports import UsbPort
from mcucam_host.recording import StreamParser
from mcucam_host.wire import DEFAULT_BAUD, Arrival

log = logging.getLogger(__name__)

_RETRY_S = 0.25
# A network peer that loses power closes nothing. A link this many times too quiet is opened anew.
_QUIET_LIMITS_BEFORE_REOPENING = 3


class LinkLostError(McucamError):
    """The device went away, and did not come back in time."""


@dataclass(frozen=True)
class LinkOptions:
    baud: int = DEFAULT_BAUD
    wait_s: float = 5.0  # for the port to appear at first
    reconnect_s: float = math.inf  # for it to come back
    camera: HostCamera | None = None


class Connection:
    def __init__(self, port: str, options: LinkOptions, stop: threading.Event) -> None:
        self.port = port  # its present name
        self.parser = StreamParser()
        self.requests: Requests = {}  # replace it to change the device's settings
        self.reconnects = 0
        self._options, self._stop = options, stop
        self._link: Link | None = None
        self._conversation: Conversation | None = None
        self._usb: UsbPort | None = None

    @property
    def connected(self) -> bool:
        return self._link is not None

    def open(self) -> None:
        options = self._options
        self._link = Link.wait_for(self.port, options.baud, options.wait_s, self._stop.is_set)
        self._usb = UsbPort.at(self.port)

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()

    def ask_for_description(self) -> None:
        if self._conversation:
            self._conversation.ask_for_description()

    def arrivals(self) -> Generator[Arrival | None]:
        """The device's packets until `stop` is set, and None each time that a link ends.

        The caller adds each packet to `parser.assembler`.
        """
        try:
            while not self._stop.is_set():
                if self._link is None:
                    self._reopen()
                else:
                    yield from self._talk(self._link)
                    self.close()
                    yield None
        finally:
            self.close()

    def _talk(self, link: Link) -> Iterator[Arrival]:
        talk = self._conversation = Conversation(link, self.parser, self._options.camera)
        while not self._stop.is_set():
            talk.requests = self.requests
            try:
                arrivals = talk.poll()
            except FeedingError as error:
                log.warning("%s: %s", self.port, error)
                return
            if arrivals is None:
                log.warning("%s closed", self.port)
                return
            yield from arrivals
            limit_s = quiet_limit_s(self.parser.assembler.description)
            if "://" in self.port and talk.silent_s > _QUIET_LIMITS_BEFORE_REOPENING * limit_s:
                log.warning("%s has been silent for %.0f s", self.port, talk.silent_s)
                return

    def _reopen(self) -> None:
        deadline, reported = time.monotonic() + self._options.reconnect_s, None
        while time.monotonic() < deadline:
            if self._stop.wait(_RETRY_S):
                return
            # Its old name may by now belong to another board.
            if port := self._usb.find(self.port) if self._usb else self.port:
                try:
                    self._link = Link(port, self._options.baud)
                except PortError as error:
                    if error.code != reported:
                        log.info("waiting: %s", error)
                    reported = error.code
                else:
                    log.info("%s is back%s", self.port, f" as {port}" * (port != self.port))
                    self.port, self._usb = port, self._usb or UsbPort.at(port)
                    self.reconnects += 1
                    return
        raise LinkLostError(f"{self.port} closed")
