"""The Jinja environment, with filters that write C."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

import jinja2
from numpy.typing import NDArray

from mcucam.firmware.sources import TEMPLATES

_COLUMNS = 100


def _c_array(array: NDArray[Any], indent: int = 0) -> str:
    """A braced initialiser for integers, whose closing brace is `indent` columns in."""
    inner = " " * (indent + 4)
    if array.ndim > 1:
        body = "\n".join(f"{inner}{_c_array(row, indent + 4)}," for row in array)
    else:
        numbers = ", ".join(str(int(value)) for value in array)
        if indent + len(numbers) + len("{},") <= _COLUMNS:
            return "{" + numbers + "}"
        body = textwrap.fill(numbers + ",", _COLUMNS, initial_indent=inner, subsequent_indent=inner)
    return "{\n" + body + "\n" + " " * indent + "}"


def render_folder(folder: str, values: Mapping[str, Any]) -> dict[str, bytes]:
    """Every template in one folder of firmware_templates/, by its name less `.j2`."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES / folder),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["c_array"] = _c_array
    environment.filters["c_shape"] = lambda array: "".join(f"[{n}]" for n in array.shape)
    environment.filters["hex_byte"] = lambda digits: f"0x{int(digits, 16):02X}"
    return {
        path.stem: environment.get_template(path.name).render(values).encode()
        for path in (TEMPLATES / folder).glob("*.j2")
    }
