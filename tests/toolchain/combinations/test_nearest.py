"""Each combination reaches the compiler, or is refused with others that do."""

from contextlib import nullcontext

import pytest

from combinations import (
    LOOPBACK,
    RECEIVER,
    Row,
    covering,
    every_row,
    pairs_in,
    with_modem,
    words,
    working_rows,
    write_files,
)
from mcucam import cli
from mcucam.firmware import build, tools
from mcucam.simulation import cache
from mcucam.transports.lorawan import server
from support import thorough

HEADING = "the nearest that works is"


class Generated(BaseException):
    """The project has been generated, and the compiler is next."""


@pytest.fixture
def refusal(monkeypatch, capfd):
    """Runs a command up to the compiler. Returns what it said if it was refused, or else None."""

    def stop(*_):
        raise Generated

    write_files()
    monkeypatch.setattr(build, "build", stop)
    monkeypatch.setattr(cache, "build", stop)
    monkeypatch.setattr(cache.Workspace, "find", stop)
    monkeypatch.setattr(tools, "require", lambda program: program)
    monkeypatch.setattr(server, "serving", lambda *_: nullcontext())

    def run(command, options):
        capfd.readouterr()
        try:
            status = cli.run([command, *words(options)])
        except Generated:
            return None
        said = capfd.readouterr().err
        assert status == (0 if command == "generate" and "wrote" in said else 2), said
        return said if status else None

    return run


def ways_in(said):
    assert HEADING in said
    return [line.strip().removeprefix("or ") for line in said.split(HEADING)[1].split("\n")[1:-1]]


def following(way, command, options):
    """As a reader of the message would change the options."""
    mine = {"--key": "a.key", "--otaa": "gate.otaa", "--link": "port", "--mqtt": "mqtt://127.0.0.1"}
    mine["--to"] = LOOPBACK if command == "simulate" else RECEIVER
    added, _, gone = way.removeprefix("with ").partition("without ")
    pairs = added.removesuffix(", ").split()
    changed = options | {f: mine.get(f, v) for f, v in zip(pairs[::2], pairs[1::2], strict=True)}
    for flag in gone.split():
        del changed[flag]
    return changed


def in_turn(rows, commands):
    """Each row with each command, of which `make test` runs one."""
    return [
        (thorough if (index + turn) % len(commands) else pytest.param)(row, command)
        for index, row in enumerate(rows)
        for turn, command in enumerate(commands)
    ]


@pytest.mark.parametrize(
    ("row", "command"), in_turn(covering(every_row()), ["flash", "build", "simulate"]), ids=str
)
def test_any_pair_generates_or_is_refused_with_what_does(refusal, row, command):
    options = row.options(command)
    said = refusal(command, options)
    assert (said is None) == row.works(command), said
    for way in ways_in(said) if said else ():
        assert refusal(command, following(way, command, options)) is None, said


@pytest.mark.parametrize("row", working_rows(), ids=str)
def test_each_pair_that_can_work_generates(refusal, row):
    assert refusal(row.command, row.options(row.command)) is None


def test_the_working_rows_hold_every_pair_that_can_work():
    assert pairs_in(working_rows()) == pairs_in(row for row in every_row() if row.works())


def as_options(text):
    flags = [each.split() for each in f" {text}".split(" --")[1:]]
    return {f"--{name}": value[0] if value else True for name, *value in flags}


@pytest.mark.parametrize(
    ("line", "reason", "ways"),
    [
        (
            "flash --board nrf5340dk --transport udp --to 192.0.2.1:5600",
            "nrf5340dk has no network",
            ["with --board nucleo-f767zi", "with --transport ble --key FILE, without --to"],
        ),
        (
            "flash --board nucleo-f767zi --transport lorawan --otaa gate.otaa --store",
            "needs each frame acknowledged",
            ["without --store"],  # on another link, it would wear this board's flash out
        ),
        (
            "flash --board qemu-m33 --transport lorawan",
            "is simulated",
            ["with --board nrf5340dk --otaa FILE"],
        ),
        (
            "build --board native --camera zephyr --swap-bytes --transport ble --no-key",
            "needs Zephyr",
            ["with --board zephyr-qemu"],
        ),
        (
            "build --board with-modem/nrf5340dk --transport own --mtu 99 --key a.key",
            "needs a random generator",
            ["with --transport ble", "without --key"],
        ),
        (
            "simulate --board zephyr-qemu --camera zephyr --size 96x48 --link port",
            "software generator",
            ["with --size 96x64", "with --camera pattern"],
        ),
        (
            "build --board nrf5340dk --camera zephyr --pixel-format grey",
            "has no grey mode",
            ["without --pixel-format"],
        ),
        (
            "simulate --board nrf5340dk --engine qemu --link port",
            "QEMU has no nrf5340dk",
            ["without --engine", "with --board zephyr-qemu"],
        ),
    ],
)
def test_it_offers_the_fewest_changes(refusal, line, reason, ways):
    with_modem("nrf5340dk")
    command, _, options = line.partition(" ")
    said = refusal(command, as_options(options))
    assert reason in said
    assert ways_in(said) == ways


@pytest.mark.parametrize(
    "line",
    [
        "generate --out p --board nrf5340dk --camera zephyr --size 640x480",
        "flash --board nrf5340dk --transport lorawan --otaa gate.otaa --codec astc --level 2",
        "flash --board nrf5340dk --transport lorawan --otaa gate.otaa --every 1m",
        "flash --board nrf5340dk --camera host --trigger pin --pin D4 --check-in 1m",
    ],
)
def test_what_is_offered_for_memory_airtime_and_pins_generates(refusal, line):
    command, _, text = line.partition(" ")
    options = as_options(text) | ({"--force": True} if command == "generate" else {})
    ways = ways_in(refusal(command, options))
    assert {refusal(command, following(way, command, options)) for way in ways} == {None}


@pytest.mark.parametrize("option", ["--mtu 5", "--key missing.key", "--level 999"])
def test_a_wrong_value_is_not_met_with_another_combination(refusal, option):
    options = as_options(f"--board nucleo-f767zi --transport udp --to 192.0.2.1:5600 {option}")
    assert HEADING not in refusal("flash", options)


@pytest.mark.parametrize("pin", ["A0", "D3", "D5", "D7", "D8"])
def test_a_trigger_cannot_have_a_pin_of_the_lorawan_shield(refusal, pin):
    options = Row("nrf5340dk", "pattern", "lite", "lorawan", "pin").options("flash")
    assert "is wired to the radio" in refusal("flash", options | {"--pin": pin})
    assert refusal("flash", options | {"--pin": "D4"}) is None
