"""Every measured table in the manual has one place, and one benchmark that writes it."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

from benchmarks import running, tables
from benchmarks.data import public
from benchmarks.paper.resuming import fingerprint

ROOT = Path(__file__).parents[1]
TEXTS = [page.read_text("utf-8") for page in tables.PAGES]
PAGE = "Before.\n\n<!-- table: a -->\n\n| old |\n|---|\n| 1 |\n\n*Not rerun.*\n\nAfter.\n"


def writers():
    """Yield the name of each table that is published, and the module that does it."""
    for path in (ROOT / "benchmarks").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            called = isinstance(node, ast.Call) and getattr(node.func, "id", None)
            if called in ("publish", "table") and path.name != "running.py":
                yield ast.literal_eval(node.args[0]), path.relative_to(ROOT).parts[1]


def test_places_and_benchmarks_match_one_to_one():
    places = Counter(re.findall(r"<!--\s*table:\s*(\S+)", "".join(TEXTS)))
    assert places == Counter(name for name, _ in writers())
    assert set(places.values()) == {1}


def test_no_place_is_empty():
    filled = [
        place["name"]
        for text in TEXTS
        for place in tables.PLACE.finditer(text)
        if len(place["table"].splitlines()) > 2
    ]
    assert sorted(filled) == sorted(name for name, _ in writers())


def test_make_runs_every_benchmark():
    words = set(re.findall(r"\w+", (ROOT / "Makefile").read_text("utf-8")))
    assert {module.removesuffix(".py") for _, module in writers()} <= words


@pytest.fixture
def page(tmp_path, monkeypatch):
    path = tmp_path / "page.md"
    path.write_text(PAGE)
    monkeypatch.setattr(tables, "PAGES", [path])
    return path


def test_a_table_is_replaced_with_its_note(page):
    for _ in range(2):
        tables.publish("a", ["new"], [[2]], timed=True)
    assert page.read_text().count("*Measured in one run on ") == 1
    tables.publish("a", ["new"], [[3]])
    assert page.read_text() == "Before.\n\n<!-- table: a -->\n\n| new |\n|---|\n| 3 |\n\nAfter.\n"


@pytest.mark.parametrize(("name", "rows"), [("b", [[1]]), ("a", []), ("a", [[1], [1, 2]])])
def test_a_bad_table_leaves_the_page_alone(page, name, rows):
    with pytest.raises((LookupError, ValueError)):
        tables.publish(name, ["new"], rows)
    assert page.read_text() == PAGE


def test_missing_data_do_not_shorten_a_table(page, monkeypatch):
    @running.table("a", "rows")
    def needy():
        yield [1]
        yield [len(public("bfi"))]

    monkeypatch.setenv("BAYESLCA_DATA", str(page.parent))
    monkeypatch.setattr("sys.argv", ["benchmark"])
    with pytest.raises(SystemExit, match="needy was not rerun"):
        running.run(needy)
    assert page.read_text() == PAGE


def test_only_the_same_source_and_settings_resume(tmp_path):
    source = tmp_path / "inner" / "module.py"
    source.parent.mkdir()
    source.write_text("x = 1")
    first = fingerprint(100, tmp_path)
    assert fingerprint(100, tmp_path) == first != fingerprint(99, tmp_path)
    source.write_text("x = 2")
    assert fingerprint(100, tmp_path) != first
