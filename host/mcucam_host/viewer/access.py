"""Who may use the viewer: the address that it listens on, the token, and the browser checks."""

from __future__ import annotations

import base64
import hmac
import ipaddress
import re
import socket
from collections.abc import Collection
from dataclasses import dataclass

from aiohttp import web

from mcucam_host.errors import InputError

TOKEN_VARIABLE = "MCUCAM_TOKEN"
COOKIE = "mcucam_token"
_TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]{16,256}")
_ADDRESS = re.compile(r"(?:(?:\[(?P<v6>[^\]]+)\]|(?P<host>[^:\[\]]+)):)?(?P<port>[0-9]{1,5})")
_HOST_HEADER = re.compile(r"(?:\[(?P<v6>[^\]]+)\]|(?P<host>[^:\[\]]+))(?::[0-9]{1,5})?")


def _ip(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    return address.is_loopback if (address := _ip(host)) else host == "localhost"


@dataclass(frozen=True)
class Access:
    host: str
    port: int  # 0 for any that is free
    token: str | None = None
    names: Collection[str] = ()  # that browsers may know this machine by, besides its own

    @classmethod
    def parse(cls, address: str, token: str | None = None, names: Collection[str] = ()) -> Access:
        """From PORT or HOST:PORT."""
        match = _ADDRESS.fullmatch(address)
        if not match or int(match["port"]) > 65_535:
            raise InputError(f"--http {address} is not a port; use 8080, or HOST:8080")
        host = (match["v6"] or match["host"] or "127.0.0.1").lower()
        if token is not None and not _TOKEN.fullmatch(token):
            raise InputError(
                "the token must be 16 to 256 letters, digits or ._~+/=- characters; "
                "make one with `openssl rand -hex 16`"
            )
        if token is None and (names or not _is_loopback(host)):
            option = "--http-name" if _is_loopback(host) else f"--http {address}"
            raise InputError(
                f"{option} opens the viewer to other machines, so it needs a token; "
                f"set {TOKEN_VARIABLE}, or use --token-file"
            )
        return cls(host, int(match["port"]), token, [name.lower() for name in names])

    def check(self, request: web.Request, *, acts: bool) -> None:
        """Raises the answer to a request that is refused.

        Any web page may make a browser send a request. One that `acts` must come from ours.
        """
        if not self._knows_host(request.headers.get("Host", "")):
            raise web.HTTPForbidden(text="unexpected Host header; allow it with --http-name\n")
        origin = request.headers.get("Origin")
        ours = origin in (None, f"http://{request.host}", f"https://{request.host}")
        elsewhere = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if acts and (elsewhere or not ours):
            raise web.HTTPForbidden(text="requests from other origins are refused\n")
        if self.token and not any(self._is_token(given) for given in _credentials(request)):
            raise web.HTTPUnauthorized(
                text="this needs the token, as the password or as ?token=\n",
                headers={"WWW-Authenticate": 'Basic realm="mcucam"'},
            )

    def _knows_host(self, header: str) -> bool:
        """A name that is not ours may be an attacker's, pointed at this machine."""
        if not (match := _HOST_HEADER.fullmatch(header.lower())):
            return False
        host = match["v6"] or match["host"]
        if _is_loopback(host) or host in (self.host, *self.names):
            return True
        own = socket.gethostname().lower()
        return not _is_loopback(self.host) and (bool(_ip(host)) or host in (own, f"{own}.local"))

    def _is_token(self, given: str) -> bool:
        return given.isascii() and hmac.compare_digest(given, self.token or "")


def _credentials(request: web.Request) -> list[str]:
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "basic":
        try:
            value = base64.b64decode(value).decode().partition(":")[2]
        except ValueError:
            value = ""
    # A + that was not escaped in the URL arrives as a space.
    in_url = request.query.get("token", "").replace(" ", "+")
    return [value.strip(), in_url, request.cookies.get(COOKIE, "")]
