"""The report says what was found, keeps labels as text and rows out, and fits a small screen."""

import html
import re
from dataclasses import replace
from functools import cache

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pictures_support as made
import pytest
from browser import CHROMIUM, in_browser
from reference import back_pain_file

import bayeslca as bl
from bayeslca._report import render

# The report allows no script, so a page around it takes the measurements.
FRAME = """<iframe style="width: {width}px; border: 0" srcdoc="{page}" onload="
  const page = this.contentDocument, all = (s) => [...page.querySelectorAll(s)];
  document.body.textContent = JSON.stringify({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pictures: all('img').map((picture) => picture.naturalWidth > 0),
    scrolling: all('.scroll').filter((box) => box.scrollWidth > box.clientWidth + 1).length,
    requests: this.contentWindow.performance.getEntriesByType('resource').length,
    markup: all('script, b, i').length,
    text: page.body.innerText,
  }});"></iframe>"""


@cache
def page_of(make):
    return render(make())


def sections(page):
    """The text of each section, by its title."""
    found = re.findall(r"<h2>(.*?)</h2>(.*?)</section>", page, re.S)
    return {
        title: " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())
        for title, body in found
    }


def measure(page, width, folder):
    return in_browser(FRAME.format(width=width, page=html.escape(page)), folder)


def test_the_finding_comes_first_and_the_methods_last():
    assert list(sections(page_of(made.checked))) == [
        *("Finding", "Variables kept", "Variables discarded", "The classes", "Uncertainty"),
        *("Fit of the model", "How sure is each choice", "Audit", "Stability", "The search"),
        *("Tables for a paper", "Notices", "Methods"),
    ]
    assert not {"Uncertainty", "Audit", "Stability"} & set(sections(page_of(made.votes)))


def test_the_finding_is_in_plain_sentences():
    finding = sections(page_of(made.votes))["Finding"]
    assert finding.startswith(
        "7 of the 16 variables were kept. They divide the 232 cases into 3 classes, of about 44%, "
        "37% and 20%."
    )
    assert "8 variables are redundant" in finding and "1 variable is irrelevant" in finding
    assert "203 of 435 cases were left out" in finding


def test_the_finding_owns_up_to_what_the_audit_doubts():
    audit = made.audit_of([(3, 4, 0.1), (-1, 2, 0.1)])
    audit._by_classes = {3: (-770.0, 0.1), 4: (-760.0, 0.1)}
    finding = sections(render(replace(made.votes(), last_audit=audit)))["Finding"]
    assert "agree on 1 of the 2 variables audited" in finding
    assert "doubt about water_project" in finding and "favours 4 classes" in finding


def test_every_variable_has_its_reason():
    text, selection = sections(page_of(made.votes)), made.votes()
    assert all(name in text["Variables kept"] for name in selection.selected)
    assert text["Variables kept"].count("says something about the classes") == 1
    discarded = text["Variables discarded"]
    share = f"{selection.explained['synfuels_cutback']:.0%}"
    assert f"synfuels_cutback redundant education_spending {share} \N{MINUS SIGN}9.5" in discarded
    assert "immigration irrelevant A close call." in discarded


def test_a_variable_that_had_to_stay_is_not_said_to_have_earned_it():
    text = sections(render(bl.select("carcinoma", 2, keep="B", seed=5, jobs=1)))
    assert "B Kept at the analyst's request." in text["Variables kept"]
    assert "It had to keep B." in text["Methods"] and "seed set to 5" in text["Methods"]


def test_the_classes_notices_and_credits_are_given():
    text = sections(page_of(made.votes))
    assert "mx_missile = yes 3% 97% 60%" in text["The classes"]
    assert "Class 2 (37%) mx_missile = yes (97%)" in text["The classes"]
    assert "republican 86 7 15" in text["The classes"]
    assert text["Notices"] == " ".join(made.votes().notices)
    for words in ("swap-stepwise search by BIC", "10.1214/17-AOAS1061", "UCI", bl.__version__):
        assert words in text["Methods"]


def test_rating_scales_get_pictures_and_a_row_for_each_variable():
    page, fit = page_of(made.ratings), made.ratings()
    assert 'alt="Probability of each answer"' in page and 'alt="Profiles of the classes"' in page
    assert not re.search("too large|<b>", page)
    unfolded = re.sub("<details>.*?</details>", "", page, flags=re.S)
    assert unfolded.count('<th scope="row"><bdi>Q1</bdi>') == 2 and "<bdi>Q1 = 1<" not in unfolded
    first = fit.probabilities.loc["Q1"]
    commonest = " ".join(f"{first[g].idxmax()} {first[g].max():.0%}" for g in first)
    assert f"Q1 {commonest}" in sections(unfolded)["The classes"]
    row = fit.posterior.probabilities.xs(("Q1", first[1].idxmax(), 1)) * 100
    assert f"{row.lower:.0f}\N{EN DASH}{row.upper:.0f}%" in sections(unfolded)["Uncertainty"]
    assert "smoker = no" in sections(page)["The classes"]


def test_a_trait_on_a_rating_scale_groups_the_favoured_answers():
    other, own = made.ratings().probabilities.loc["Q1"].loc[[5, 6]].sum()
    text = sections(page_of(made.ratings))["The classes"]
    traits = text[: text.index("Each bar")]
    assert f"Q1 = 5 or 6 ({own:.0%} against {other:.0%})" in traits
    assert set(re.findall(r"(\w+) = ", traits)) <= {"Q1", "Q2", "Q3", "Q4"}


def test_monte_carlo_figures_carry_their_error():
    text, selection = sections(page_of(made.checked)), made.checked()
    assert len(selection.last_audit.table)
    for row in selection.last_audit.table.itertuples():
        assert f"{abs(row.two_log_bayes_factor):.2f} ± {row.error:.2f}" in text["Audit"]
    row = selection.fit.posterior.probabilities.xs(("C", 2, 2)) * 100
    assert f"{row['mean']:.0f}% {row.lower:.0f} to {row.upper:.0f}" in text["Uncertainty"]
    assert "Monte Carlo error up to" in text["Uncertainty"]
    assert re.search(r"\d+% ± \d+%", text["Stability"])


def test_bic_is_said_to_be_better_when_higher():
    text = sections(page_of(made.checked))
    with_bic = [title for title in text if "BIC" in text[title]]
    assert with_bic
    for title in with_bic:
        assert "higher is better" in text[title], title


@pytest.mark.parametrize(
    ("make", "section", "words"),
    [
        (made.no_classes, "Finding", "No class structure was found"),
        (made.nothing_discarded, "Variables discarded", "No variable was discarded."),
        (made.nothing_discarded, "The search", "took 0 moves"),
        (made.independence, "Variables discarded", "none is redundant"),
        (made.beam, "The search", "The best sets by joint score"),
        (made.by_evidence, "Variables kept", "decided by Bayes factors"),
        (made.covariates, "The classes", "crime=yes"),
        (made.covariates, "Finding", "given, not chosen"),
        (lambda: made.votes().fit.at(2), "Finding", "not the best by BIC"),
        (lambda: bl.fit("values", 1, jobs=1), "Finding", "one group"),
        (made.evidence, "Finding", "The best number of classes is 2"),
        (made.study, "Details", "The commonest sets"),
        (lambda: made.checked().fit.posterior, "Details", "R-hat"),
        (lambda: made.checked().last_audit, "Methods", "sequential Monte Carlo"),
        (lambda: made.checked().last_stability, "Finding", "of 6 subsamples"),
        (lambda: bl.compare("carcinoma", proposed="B", classes=2, jobs=1), "Finding", "favours"),
    ],
)
def test_every_kind_of_result_has_a_page(make, section, words):
    text = sections(page_of(make))
    assert words in text[section]
    assert not re.search(r"\b(nan|None)\b", " ".join(text.values()))


def test_no_row_of_the_data_is_in_the_page():
    frame = bl.read("values").assign(patient=lambda f: [f"secret-{k}" for k in f.index])
    fit = bl.fit(frame, 2, id="patient", jobs=1)
    prediction = render(fit.classify(frame, id="patient"))
    assert "secret" not in render(fit) and "secret" not in prediction
    assert f"Class 1 {(fit.assignments['class'] == 1).sum()}" in sections(prediction)["Details"]


def test_the_page_loads_nothing_and_runs_nothing():
    page = page_of(made.awkward)
    urls = re.findall('(?:src|href)="(.*?)"', page)
    assert urls and all(url.startswith(("data:", "#")) for url in urls)
    assert not re.search(r"<script|<b>|<i>|url\(|@import", page)


def test_the_page_opens_no_figure_and_ignores_the_users_style():
    before = plt.get_fignums()
    with mpl.rc_context({"font.size": 30, "axes.facecolor": "black", "savefig.bbox": "tight"}):
        styled = render(made.evidence())
        assert mpl.rcParams["font.size"] == 30
    assert styled == page_of(made.evidence)
    assert plt.get_fignums() == before


def test_a_picture_too_large_for_a_page_is_left_out():
    rows = np.random.default_rng(0).integers(0, 2, (60, 120))
    assert "bayeslca.plots.residuals draws it" in render(bl.fit(rows, 1, jobs=1))


def test_the_back_pain_criteria_are_described():
    text = sections(render(bl.fit(back_pain_file(), 3, truth="group", jobs=1)))
    assert "Criterion19 (night pain) = present" in text["The classes"]


def test_a_saved_result_gives_the_same_page_and_replaces_an_earlier_one(tmp_path):
    path = bl.report(made.study(), tmp_path / "new" / "page.html")
    assert bl.report(str(made.evidence().save(tmp_path / "saved")), path) == path
    assert path.read_text("utf-8") == page_of(made.evidence)
    assert list(path.parent.iterdir()) == [path]


def test_no_other_file_is_replaced(tmp_path):
    other = tmp_path / "mine.html"
    other.write_text("<!DOCTYPE html><p>On the bayeslca report")
    with pytest.raises(bl.InputError, match="not a bayeslca report"):
        bl.report(made.evidence(), other)
    assert other.read_text().endswith("On the bayeslca report")
    with pytest.raises(bl.InputError, match="is a folder"):
        bl.report(made.evidence(), tmp_path)
    with pytest.raises(bl.InputError, match="Cannot write"):
        bl.report(made.evidence(), other / "page.html")


def test_data_are_not_a_result(tmp_path):
    with pytest.raises(bl.InputError, match="got DataFrame"):
        bl.report(bl.read("values"), tmp_path / "page.html")


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH")
@pytest.mark.parametrize(
    ("make", "width"), [(made.checked, 1280), (made.checked, 390), (made.awkward, 390)]
)
def test_the_page_fits_a_browser(make, width, tmp_path):
    seen = measure(page_of(make), width, tmp_path)
    assert seen["overflow"] == seen["requests"] == seen["markup"] == 0
    assert len(seen["pictures"]) >= 4 and all(seen["pictures"])
    assert width < 1280 or seen["scrolling"] == 0
    assert all(name in seen["text"] for name in make().selected)


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH")
def test_rating_scales_fit_a_phone(tmp_path):
    seen = measure(page_of(made.ratings), 390, tmp_path)
    assert seen["overflow"] == seen["markup"] == 0
    assert seen["pictures"] and all(seen["pictures"])
    assert "The commonest answer" in seen["text"] and "smoker = no" not in seen["text"]
