"""An MQTT 5 connection that comes back by itself, and says once why it is away."""

from __future__ import annotations

import logging
import secrets
import ssl
import threading
from collections.abc import Callable, Sequence
from typing import Any, Self

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from mcucam_host.errors import InputError
from mcucam_host.fleet.broker import PASSWORD_VARIABLE, Broker
from mcucam_host.fleet.protocol import MAX_PACKET_BYTES

log = logging.getLogger(__name__)

_KEEPALIVE_S = 20
_MAX_RETRY_S = 4
_FIRST_ANSWER_S = 3.0
# Paho does not obey a broker's Receive Maximum, which is 20 in Mosquitto.
_MAX_IN_FLIGHT = 10
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_BUSY_REASONS = ("Server unavailable", "Server busy", "Quota exceeded", "Connection rate exceeded")


class _Paho(paho.Client):
    """Paho's own callback for a failed attempt is not told the cause."""

    on_error: Callable[[OSError], None]

    def reconnect(self) -> MQTTErrorCode:
        try:
            return super().reconnect()
        except OSError as error:
            self.on_error(error)
            raise


class Client:
    """The callbacks run on the network's thread."""

    def __init__(
        self,
        broker: Broker,
        subscription: str,
        on_message: Callable[[paho.MQTTMessage], None],
        on_answer: Callable[[int, ReasonCode], None] = lambda *_: None,
    ) -> None:
        self.broker = broker
        self.ready = False  # connected and subscribed
        self.problem: str | None = None  # why it is not
        self.max_packet_bytes = MAX_PACKET_BYTES
        self._subscription = subscription
        self._answered = threading.Event()
        self._misconfigured = self._was_ready = self._closing = self._greeted = False
        self._paho = client = _Paho(
            CallbackAPIVersion.VERSION2, f"mcucam{secrets.token_hex(8)}", protocol=paho.MQTTv5
        )
        client.on_error, client.on_connect = self._failed, self._connected
        client.on_subscribe, client.on_disconnect = self._subscribed, self._disconnected
        client.on_message = lambda _client, _data, message: on_message(message)
        client.on_publish = lambda _client, _data, number, reason, _: on_answer(number, reason)
        client.max_inflight_messages_set(_MAX_IN_FLIGHT)
        client.reconnect_delay_set(1, _MAX_RETRY_S)
        if broker.user:
            client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        elif broker.password and broker.host not in _LOOPBACK:
            log.warning("the MQTT password crosses the network unencrypted; use mqtts://")

    def __enter__(self) -> Self:
        """A broker that is away is waited for. One that turns us down at once is an error."""
        properties = Properties(PacketTypes.CONNECT)
        properties.MaximumPacketSize = MAX_PACKET_BYTES
        self._paho.connect_async(
            self.broker.host,
            self.broker.port,
            _KEEPALIVE_S,
            clean_start=True,
            properties=properties,
        )
        self._paho.loop_start()
        self._answered.wait(_FIRST_ANSWER_S)
        if self._misconfigured:
            self.__exit__()
            raise InputError(self.problem)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._paho.disconnect()
        if self.ready:  # otherwise its thread may be stuck in an attempt, with nothing to flush
            self._paho.loop_stop()

    def publish(
        self, topic: str, payload: bytes, qos: int, fields: Sequence[tuple[str, str]] = ()
    ) -> int:
        """At QoS 1, `on_answer` gets the number returned, if need be after a reconnection."""
        properties = Properties(PacketTypes.PUBLISH) if fields else None
        if properties:
            properties.UserProperty = list(fields)
        return self._paho.publish(topic, payload, qos, properties=properties).mid

    def _trouble(self, problem: str, *, misconfigured: bool = False) -> None:
        problem = f"the broker at {self.broker} {problem}"
        fatal = misconfigured and not self._answered.is_set()
        if problem != self.problem and not (fatal or self._closing):
            log.warning("%s; trying again", problem)
        self.ready, self.problem = False, problem
        self._misconfigured |= fatal
        self._answered.set()

    def _failed(self, error: OSError) -> None:
        if isinstance(error, ssl.SSLCertVerificationError):
            cause = error.verify_message.rstrip(".")
            self._trouble(f"is not trusted: {cause}; check --mqtt-ca", misconfigured=True)
        elif self.broker.tls and isinstance(error, ssl.SSLError | ConnectionResetError):
            self._trouble("did not agree on TLS; check that this is its TLS port")
        else:
            self._trouble(f"cannot be reached: {error.strerror or error}")

    def _connected(self, _: Any, __: Any, ___: Any, reason: ReasonCode, offer: Any) -> None:
        self._greeted = True
        if reason.is_failure:
            self._trouble(
                f"refused the connection: {reason}; check the user in --mqtt, and "
                f"--mqtt-password-file or {PASSWORD_VARIABLE}",
                misconfigured=str(reason) not in _BUSY_REASONS,
            )
            return
        offered_bytes = getattr(offer, "MaximumPacketSize", MAX_PACKET_BYTES)
        self.max_packet_bytes = min(MAX_PACKET_BYTES, offered_bytes)
        self._paho.subscribe(self._subscription, qos=1)

    def _subscribed(self, _: Any, __: Any, ___: int, reasons: list[ReasonCode], ____: Any) -> None:
        if reasons[0].is_failure:
            problem = f"refused a subscription to {self._subscription}: {reasons[0]}"
            self._trouble(problem, misconfigured=True)
            return
        log.info("connected to %s%s", self.broker, " again" * self._was_ready)
        self.ready, self.problem, self._was_ready = True, None, True
        self._answered.set()

    def _disconnected(self, *_: Any) -> None:
        greeted, self._greeted = self._greeted, False
        if self._closing:
            return
        if self.ready:
            self._trouble("has gone")
        elif not greeted:
            wanted = "a certificate, by --mqtt-cert" if self.broker.tls else "TLS, by mqtts://"
            self._trouble(f"hung up; it may want {wanted}")
