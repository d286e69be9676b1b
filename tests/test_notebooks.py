"""Each notebook has the parts of a lesson. ``make notebooks`` runs them."""

import json
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"), key=lambda path: int(path.name.partition("-")[0]))
LINK = re.compile(r"\]\((?!https?:)([^)#]+)")
FOLDED_ANSWER = re.compile(r"<details><summary>Answer</summary>\n\n +\S.*</details>", re.DOTALL)

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def cells(path, kind):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    return [cell for cell in notebook["cells"] if cell["cell_type"] == kind]


def prose(path):
    return ["".join(cell["source"]) for cell in cells(path, "markdown")]


@each_notebook
def test_opens_with_aims_and_assumptions(path):
    assert re.match(r"# .+\n\n\*\*Aims\.\*\* (.+\n)+\*\*Assumes\*\* \S", prose(path)[0])


@each_notebook
def test_every_exercise_has_a_folded_answer(path):
    section = prose(path)[-1].partition("## Exercises\n")[2]
    exercises = re.split(r"^\d+\. ", section, flags=re.MULTILINE)[1:]
    assert len(exercises) >= 2
    for exercise in exercises:
        assert FOLDED_ANSWER.search(exercise), exercise


@each_notebook
def test_ends_with_a_link_to_the_next(path):
    following = [*NOTEBOOKS, ROOT / "README.md"][NOTEBOOKS.index(path) + 1]
    ending = prose(path)[-1].rpartition("\n\n")[2]
    assert ending.startswith("Next: ")
    assert (FOLDER / LINK.findall(ending)[0]).resolve() == following


@each_notebook
def test_links_lead_to_notebooks_models_or_the_readme(path):
    allowed = {*NOTEBOOKS, ROOT / "README.md", ROOT / "models", *(ROOT / "models").glob("*.py")}
    for link in LINK.findall("\n".join(prose(path))):
        assert (FOLDER / link).resolve() in allowed, link
