"""Each pair that can work on Zephyr links within its estimate, or delivers a picture in QEMU."""

import pytest

from combinations import ON_ZEPHYR, Row, check_delivery, words, working_rows, write_files
from mcucam.firmware import build
from support import needs_renode
from zephyr_support import NEEDS_ZEPHYR, check_estimate, with_strict_warnings

pytestmark = NEEDS_ZEPHYR

ROWS = [row for row in working_rows() if row.board in ON_ZEPHYR]
# The simulator's build sleeps with no power management, which a camera's code must not call.
SLEEPING_SENSORS = [
    pytest.param(Row("nrf5340dk", "arducam-mega", "jpeg", "uart", "pin"), marks=needs_renode),
    Row("zephyr-qemu", "zephyr", "jpeg", "udp", "every", store=True, key=True),
]


@pytest.mark.parametrize("row", [row for row in ROWS if row.command == "build"], ids=str)
def test_it_links_within_the_generators_estimate(mcucam, monkeypatch, row):
    built, plain = [], build.build

    def strictly(project, *arguments):
        built.append(plain(with_strict_warnings(project), *arguments))
        return built[0]

    monkeypatch.setattr(build, "build", strictly)
    write_files()
    mcucam("build", *words(row.options("build")))
    (firmware,) = built
    check_estimate(firmware)
    project, target = firmware.project, firmware.project.target
    beside_bytes = target.store_bytes * target.board.store.beside_image
    assert firmware.flash_bytes + beside_bytes <= project.footprint.flash_bytes


@pytest.mark.parametrize(
    "row", [*SLEEPING_SENSORS, *(row for row in ROWS if row.command == "simulate")], ids=str
)
def test_it_delivers_a_picture(mcucam, row):
    check_delivery(row, mcucam)
