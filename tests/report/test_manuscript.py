"""The Word and LaTeX reports, and the tables and methods that they hold."""

import shutil
import subprocess
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit
from support import latent_frame, run, with_covariates

import bayeslca as bl

SAVED = Path(__file__).parents[1] / "saved"
AWKWARD = ["[a] & $b_1$ 50%", r"\input{x} ~^#", "<w:b/> --\x07é"]
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")


def word(result, path, **options):
    """The text of a Word report, and its tables by their captions."""
    document = docx.Document(bl.report(result, path, **options))
    texts = [paragraph.text for paragraph in document.paragraphs]
    captions = [text.partition(". ")[2] for text in texts if text.startswith("Table ")]
    cells = [[[cell.text for cell in row.cells] for row in x.rows] for x in document.tables]
    frames = [pd.DataFrame(rows[1:], columns=rows[0]) for rows in cells]
    return "\n".join(texts), dict(zip(captions, frames, strict=True))


@pytest.fixture(scope="module")
def survey():
    rows = with_covariates(600).assign(psu=np.arange(600) // 30, w=np.tile([1, 2, 3], 200))
    rows["copy"] = rows["v0"].mask(np.random.default_rng(1).random(600) < 0.1, 1)
    design = {"survey_weights": "w", "clusters": "psu"}
    selection = bl.select(rows, "1-3", outcomes=["age", "site"], **design)
    return selection.reorder(names=AWKWARD[:2])


def test_the_table_of_fit_has_either_sign_and_says_which(tmp_path):
    fit = bl.fit("carcinoma", "1-4")
    fit.likelihood_ratio_test(9, jobs=1)
    for lower, bic, said in [(False, "\u2212697.1", "higher"), (True, "697.1", "lower")]:
        text, tables = word(fit, tmp_path / "paper.docx", lower_is_better=lower)
        row = tables["Fit by number of classes"].set_index("Classes").loc["3*"]
        assert row[["Log-likelihood", "k", "BIC", "BLRT p"]].tolist() == [
            "\u2212293.7",
            "23",
            bic,
            "0.100",
        ]
        assert f"a penalty: {said} is better" in text
        assert ("higher is better" in text, "lower is better" in text) == (not lower, lower)
    assert tables["Classification quality"]["Cases"].astype(int).sum() == 118


def test_a_survey_has_design_based_intervals_roles_and_outcomes(survey, tmp_path):
    text, tables = word(survey, tmp_path / "paper.docx")
    size = survey.fit.standard_errors.iloc[0]
    reach = stats.t(19).ppf(0.975) * size["se"] / size["estimate"] / (1 - size["estimate"])
    lower, upper = expit(logit(size["estimate"]) + np.array([-reach, reach]))
    cell = tables["Class sizes and answer probabilities"][AWKWARD[0]][0]
    assert cell == f"{size['estimate']:.2f}\n[{lower:.2f}, {upper:.2f}]"
    saved = pd.read_csv(survey.save(tmp_path / "out") / "estimates.csv")
    assert saved.loc[0, ["lower", "upper"]].tolist() == pytest.approx([lower, upper])
    assert "design-based 95% confidence intervals" in text
    roles = tables["The role of each variable"].set_index("Variable")
    assert roles.loc["copy", ["Role", "Explained by"]].tolist() == ["redundant", "v0"]
    assert tables["Outcomes by class"]["Outcome"][:2].tolist() == ["age, mean", "site = east"]
    assert len(docx.Document(tmp_path / "paper.docx").inline_shapes) == 2


def test_the_methods_read_as_a_paragraph(tmp_path):
    rows = latent_frame(200, [3] * 18)
    text, _ = word(bl.fit(rows, "1-3", ordinal="v0..v16", starts=8), tmp_path / "paper.docx")
    for wanted in ("with 1 to 3 classes were fitted by maximum likelihood", "v15 and v16 were"):
        assert wanted in text
    assert [x for x in ("engine", "seed 0", " more") if x in text.partition("Results")[0]] == []


def test_an_edited_report_is_never_replaced(survey, tmp_path):
    for name in ("paper.docx", "paper.tex"):
        path = bl.report(survey, bl.report(survey, tmp_path / name))
        if path.suffix == ".tex":
            path.write_text(path.read_text("utf-8") + "% mine", "utf-8")
        else:
            document = docx.Document(path)
            document.add_paragraph("Mine.")
            document.save(path)
        before = path.read_bytes()
        with pytest.raises(bl.InputError, match="has been edited"):
            bl.report(survey, path)
        assert path.read_bytes() == before


@needs_latex
def test_latex_compiles_and_labels_stay_text(tmp_path):
    rows = latent_frame(200, [3, 2, 3, 2, 2], classes=3).rename(columns={"v0": AWKWARD[1]})
    fit = bl.fit(rows, 3).reorder(names=AWKWARD)
    path = bl.report(fit, tmp_path / "my_paper.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", path.name]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert r"\input{x}" not in path.read_text("utf-8")
    if shutil.which("pdftotext"):
        text = subprocess.check_output(["pdftotext", path.with_suffix(".pdf"), "-"], text=True)
        assert ("[a] & $b" in text, r"\input{x}" in text, "--?" in text) == (True,) * 3
    assert "<w:b/> --?é" in word(fit, tmp_path / "paper.docx")[0]


@pytest.mark.parametrize(
    "path",
    [*sorted(SAVED.glob("version-[34]/*.json")), SAVED / "version-1" / "audit.json"],
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_every_kind_of_result_can_be_a_paper(path, tmp_path):
    outcome = run("report", path, "--out", tmp_path / "paper.docx")
    assert outcome.exit_code == 0, outcome.stderr
    assert "Methods" in [x.text for x in docx.Document(tmp_path / "paper.docx").paragraphs]


def test_two_papers_never_share_a_figure(tmp_path):
    fit = bl.fit("carcinoma", 2)
    for name in ("my_paper.tex", "my paper.tex", "my-paper.tex"):
        bl.report(fit, tmp_path / name)
    assert len(list(tmp_path.glob("*.pdf"))) == 3


def test_free_groups_have_their_own_variables_counted_once(tmp_path):
    fit = bl.fit(with_covariates(), 2, exclude="age", group="site", group_model="free")
    text, tables = word(fit, tmp_path / "paper.docx")
    assert "We analysed 6 categorical variables on 300 cases" in text
    assert "Covariates of class membership" not in tables
