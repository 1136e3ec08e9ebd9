"""The outside programs that building and simulating need."""

from __future__ import annotations

import shutil
from dataclasses import dataclass

from mcucam_host.errors import InputError


@dataclass(frozen=True)
class Tool:
    program: str
    purpose: str
    debian_packages: str

    @property
    def remedy(self) -> str:
        return f"sudo apt-get install {self.debian_packages}"


QEMU = "qemu-system-arm"
TOOLS = {
    tool.program: tool
    for tool in (
        Tool("make", "builds firmware", "make"),
        Tool(
            "arm-none-eabi-gcc",
            "compiles for Cortex-M",
            "gcc-arm-none-eabi libnewlib-arm-none-eabi",
        ),
        Tool(QEMU, "simulates Cortex-M boards", "qemu-system-arm"),
        Tool("cc", "compiles for the native board", "gcc libc6-dev"),
    )
}


def require(program: str) -> None:
    if shutil.which(program) is None:
        tool = TOOLS[program]
        raise InputError(
            f"{program}, which {tool.purpose}, is not on PATH; install it "
            f"(on Debian or Ubuntu: {tool.remedy})"
        )
