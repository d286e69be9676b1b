"""Our values beside other programs', from tests/expected.json: ``python -m benchmarks.outside``."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

import bayeslca as bl
from benchmarks.data import back_pain, criteria, public, questionnaire
from benchmarks.running import Rows, run, table

EXPECTED = json.loads((Path(__file__).parents[1] / "tests" / "expected.json").read_text("utf-8"))


def _rows(case: dict[str, Any]) -> pd.DataFrame:
    """The data of one entry, as the file's section ``about`` describes them."""
    match name := case["data"]:
        case "carcinoma" | "values":
            return bl.read(name)
        case "votes":
            return bl.read(name).drop(columns="party")
        case "bfi_items":
            return questionnaire("bfi")
        case "election_items":
            return questionnaire("election").join(public("election")[case.get("covariates", [])])
        case "back_pain_425":
            return back_pain().drop(columns="group")
        case "back_pain_464":
            return bl.read("low-back-pain").drop(columns="group")
        case "back_pain_452":
            rows = bl.read("low-back-pain").drop(columns="group")
            return rows.assign(Criterion20=rows["Criterion20"].factorize()[0]).dropna()
        case _:
            return public(name)


def _fit(case: dict[str, Any]) -> float:
    options = {name: case[name] for name in ("counts", "covariates", "missing") if name in case}
    return bl.fit(_rows(case), case["classes"], **options).log_likelihood - case["log_likelihood"]


def _selection(case: dict[str, Any]) -> tuple[bool, float]:
    rows = _rows(case)
    found = bl.select(rows, case["classes"])
    theirs = case.get("selected") or [rows.columns[n - 1] for n in case["selected_positions"]]
    same = (found.selected, found.classes) == (theirs, case["best_classes"])
    return same, found.bic - case["bic"]


def _comparison(case: dict[str, Any]) -> tuple[bool, float]:
    others = [name for name in criteria() if name != case["proposed"]]
    found = bl.compare(_rows(case), others, proposed=case["proposed"])
    return found.predictors == case["predictors"], found.bic_difference - case["bic_difference"]


def _span(differences: list[float]) -> str:
    return f"{min(differences):+z.3f} to {max(differences):+z.3f}"


@table("other-programs", "program", "quantity", "cases", "ours less theirs", "the same choice")
def programs() -> Rows:
    gains = [_fit(case) for case in EXPECTED["fits"]]
    yield ["poLCA 1.6.0.2", "log-likelihood", len(gains), _span(gains), ""]
    gains = [
        gain
        for case in EXPECTED["questionnaire_fits"]
        for gain in bl.fit(_rows(case)).table["log_likelihood"] - case["log_likelihoods_1_to_7"]
    ]
    yield ["StepMix 3.0", "log-likelihood", len(gains), _span(gains), ""]
    searches = EXPECTED["selections"]
    by_lcavarsel = [case for case in searches if "LCAvarsel" in case["origin"]]
    for program, quantity, check, cases in [
        ("LCAvarsel 1.1", "BIC of the selected set", _selection, by_lcavarsel),
        ("a plain implementation", "BIC of the selected set", _selection, searches),
        ("a plain implementation", "BIC of M1 less M2", _comparison, EXPECTED["comparisons"]),
    ]:
        same, differences = zip(*map(check, cases), strict=True)
        yield [program, quantity, len(cases), _span(list(differences)), sum(same)]


if __name__ == "__main__":
    run(programs)
