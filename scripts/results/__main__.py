"""Measures again all that docs/results.md tabulates or plots, and writes it into the page.

python -m scripts.results KODAK_FOLDER CLIPS_FOLDER
"""

from __future__ import annotations

import re
import sys
from pathlib import Path

from mcucam.media.source import Source
from mcucam.size import DEFAULT_SIZE
from scripts.results import measures, plots, tables

_DOCS = Path(__file__).parents[2] / "docs"


def _filled(page: str, name: str, rows: tables.Table) -> str:
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return re.sub(rf"(?<=<!-- {name} -->\n)(\|.*\n)*", lambda _: table, page)


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    kodak, clips = map(Path, sys.argv[1:])
    photos = Source.open(kodak, DEFAULT_SIZE)
    curves = measures.curves(photos)
    plots.rate_and_quality(curves, _DOCS / "images" / "rate_quality.png")
    plots.energy(curves, _DOCS / "images" / "energy.png")
    made = {
        "bd-rate": tables.bd_rates(curves),
        "levels": tables.levels(curves),
        "energy": tables.energy(curves),
        "own size": tables.own_size(Source.open(kodak)),
        "changes": tables.changes(sorted(clips.glob("*.mp4"))),
        "sizes": tables.sizes(photos),
    }
    page = (_DOCS / "results.md").read_text()
    for name, rows in made.items():
        page = _filled(page, name, rows)
    (_DOCS / "results.md").write_text(page)


main()
