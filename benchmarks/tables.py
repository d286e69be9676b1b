"""Write each table of results to the one place in the manual that shows it.

That place is a line ``<!-- table: NAME -->``, a blank line, and then the table as it last was. A
note in italics that begins "Measured" or "Not rerun" belongs to the table, and is replaced with it.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks import machine

MANUAL = Path(__file__).parents[1] / "docs"
IMAGES = MANUAL / "images"
PAGES = [MANUAL / f"{name}.md" for name in ("checks", "studies", "reproduction", "performance")]
PLACE = re.compile(
    r"^<!-- table: (?P<name>\S+) -->\n\n"
    r"(?P<table>(?:\|.*\n)*)"
    r"(?:\n\*(?:Measured|Not rerun).*\*\n)?",
    re.MULTILINE,
)


def publish(
    name: str, header: Sequence[object], rows: Iterable[Sequence[object]], *, timed: bool = False
) -> None:
    """Print each row as soon as it is ready, and at the end put the whole table in the manual.

    A run that fails leaves the manual as it was. A ``timed`` table also describes the machine.
    """
    _place_of(name)  # fail before the work, not after it
    lines = [_line(header), "|" + "---|" * len(header)]
    print(f"\n{name}\n", *lines, sep="\n", flush=True)
    for row in rows:
        if len(row) != len(header):
            raise ValueError(f"The table {name} has {len(header)} columns, but this row: {row}")
        lines.append(_line(row))
        print(lines[-1], flush=True)
    if not lines[2:]:
        raise ValueError(f"The table {name} has no rows.")
    if timed:
        lines += ["", f"*Measured in one run on {machine.description()}.*"]
    page, place = _place_of(name)
    before, after = place.string[: place.start("table")], place.string[place.end() :]
    page.write_text(before + "\n".join(lines) + "\n" + after, "utf-8", newline="\n")


def _place_of(name: str) -> tuple[Path, re.Match[str]]:
    places = [
        (page, place)
        for page in PAGES
        for place in PLACE.finditer(page.read_text("utf-8"))
        if place["name"] == name
    ]
    if len(places) != 1:
        raise LookupError(f"The manual has {len(places)} places for the table {name}.")
    return places[0]


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"
