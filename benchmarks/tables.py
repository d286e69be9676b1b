"""Write each table of results to the one place in the manual that shows it.

That place is a line ``<!-- table: NAME -->``, a blank line, and then the table as it last was.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

MANUAL = Path(__file__).parents[1] / "docs"


def publish(name: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is ready, and at the end put the whole table in the manual."""
    place = re.compile(rf"(<!-- table: {re.escape(name)} -->\n\n)(?:\|.*\n)*")
    pages = [page for page in MANUAL.rglob("*.md") if place.search(page.read_text("utf-8"))]
    if len(pages) != 1:
        raise LookupError(f"{len(pages)} pages of the manual have a place for the table {name}.")
    lines = [_line(header), "|" + "---|" * len(header)]
    print(f"\n{name}\n", *lines, sep="\n", flush=True)
    for row in rows:
        lines.append(_line(row))
        print(lines[-1], flush=True)
    table = "".join(f"{line}\n" for line in lines)
    (page,) = pages
    page.write_text(place.sub(lambda found: found[1] + table, page.read_text("utf-8")), "utf-8")


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is ready."""
    print(f"\n### {title}\n")
    print(_line(header), _line(["---"] * len(header)), sep="\n", flush=True)
    for row in rows:
        print(_line(row), flush=True)


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"
