"""The examples in the README, the manual and the docstrings run, and print what they show."""

import doctest
import importlib
import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from support import run

import bayeslca as bl

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
# A text block straight after code is its output: all of Python's, or some lines of a command's.
# A block marked bash is not run.
BLOCK = re.compile(r"```(python|sh)\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL)


def commands_in(code):
    lines = re.findall(r"^bayeslca (.*)", code.replace("\\\n", " "), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def links_in(page):
    """The file and the anchor of each link that stays in the repository."""
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in links]


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DOCS / "examples" / "symptoms.csv", tmp_path)
    bl.read("carcinoma").to_csv("survey.csv", index=False)  # the README's "your own file"
    names = {}
    for language, code, output in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(code, names)
            printed = "".join(f"{line.rstrip()}\n" for line in capsys.readouterr().out.splitlines())
            assert not output or printed == output
        else:
            printed = ""
            for command in commands_in(code):
                outcome = run(*command)
                assert outcome.exit_code == 0, outcome.stderr
                printed += outcome.stdout
            for line in output.splitlines() if printed else []:
                assert " ".join(line.split()) in " ".join(printed.split())
    plt.close("all")


def test_the_examples_are_found():
    """Otherwise a change in how blocks are written would leave nothing to run or to compare."""
    blocks = BLOCK.findall(text_of(DOCS / "tutorial.md"))
    assert {language for language, _, output in blocks if output} == {"python", "sh"}
    commands = [command[0] for _, code, _ in blocks for command in commands_in(code)]
    assert commands == ["inspect", "select", "reorder"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = [
        (path.name, anchor)
        for path, anchor in links_in(page)
        if not path.exists() or (anchor and anchor not in anchors_in(path))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    listed = {path.name for path, _ in links_in(DOCS / "index.md")}
    assert listed == {page.name for page in DOCS.glob("*.md")} - {"index.md"}


@pytest.mark.parametrize("function", [bl.fit, bl.select, bl.compare, bl.evidence])
def test_docstrings(function):
    outcome = doctest.testmod(importlib.import_module(function.__module__))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
