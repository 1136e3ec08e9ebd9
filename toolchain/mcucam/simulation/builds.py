"""Which firmware stands for a camera in the simulator, and the cameras that none stands for."""

from __future__ import annotations

from dataclasses import replace

from mcucam.firmware import engines
from mcucam.firmware.engines import Engine
from mcucam.firmware.generate import check_project
from mcucam.firmware.links import cannot_seal, check_options
from mcucam.firmware.target import Target
from mcucam.settings import Settings
from mcucam.transports import TransportKind
from mcucam.transports.datagrams import KEY
from mcucam.transports.interface import Link
from mcucam_host.stream.wire import DEFAULT_BAUD

_PACED_FRAMES_PER_S = 1.0  # for a link that on the air would have hours between them


def simulated(target: Target, engine: Engine) -> Target:
    """A network's rate, address and key are not built in, so one cached build serves them all."""
    if not target.transport.in_datagrams:
        return target
    link, board = replace(target.link, simulated=True), target.board
    seals_in_python = link[KEY] and not board.can_seal
    check_options(link)
    if link.kind == TransportKind.BLE:
        engines.require_bluetooth(engine, board)
    target.transport.check(link, real_board=False)
    if target.transport.own_tunnel:
        engines.require_radio(engine, board)
        if seals_in_python:
            raise cannot_seal(board)
        if not target.triggers:
            target = replace(target, frames_per_s=target.frames_per_s or _PACED_FRAMES_PER_S)
    elif link.kind != TransportKind.BLE:
        engines.require_ethernet(engine, board)
    return replace(target, link=Link() if seals_in_python else link, baud=DEFAULT_BAUD)


def check_runnable(settings: Settings, built: Target, engine: Engine) -> None:
    """Refuse what would fail on any computer, whatever is installed there."""
    check_project(settings, built)
    engines.check(engine, built.board, built.driver.on_spi)
    if built.store_bytes:
        engines.require_store(engine, built.board)
    built.check_buildable(settings)
