"""The independent reference values and their data, read in place beside the checkout."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

SHARED = Path(os.environ.get("BAYESLCA_REFERENCE", Path(__file__).parents[2] / "shared"))
PRESENT = (SHARED / "reference.json").exists()
REFERENCE = json.loads((SHARED / "reference.json").read_text()) if PRESENT else {}
BACK_PAIN = SHARED / "data" / "lowbackpain_raw.txt"
PAPER_CRITERIA = [f"Criterion{n}" for n in (2, 6, 8, 9, 13, 15, 19, 26, 28, 33, 37)]

ABSENT = "the reference data are absent: set BAYESLCA_REFERENCE to their folder"
needs_reference = pytest.mark.skipif(not PRESENT, reason=ABSENT)


def cases(section):
    """The entries of one section, for ``parametrize``."""
    if not PRESENT:
        return [pytest.param(None, marks=needs_reference)]
    return [
        pytest.param(case, id=f"{case.get('data', 'table')}-{case.get('classes', '')}-{number}")
        for number, case in enumerate(REFERENCE[section])
    ]


def frame(name):
    """A data set by its name in the reference file."""
    if name == "swiss_francs":
        cells = [(a, b) for a in range(4) for b in range(4) for _ in range(4 if a == b else 2)]
        return pd.DataFrame(cells, columns=["a", "b"])
    if not PRESENT:
        pytest.skip(ABSENT)
    if name == "values_24":
        return frame("values").iloc[::9]
    if name == "election_items":
        return frame("election").iloc[:, :12]
    if name == "bfi_items":
        return frame("bfi").iloc[:, :25]
    if name.startswith("back_pain"):
        criteria = pd.read_csv(BACK_PAIN, sep=" ").drop(columns="group")
        return {
            "back_pain_464": criteria,
            "back_pain_425": criteria.dropna(),
            "back_pain_11": criteria.dropna()[PAPER_CRITERIA],
            "back_pain_452": criteria.fillna({"Criterion20": 3}).dropna(),
        }[name]
    return pd.read_csv(SHARED / "data" / f"{name}.csv")


def case_frame(case):
    """The rows of one entry, with its covariates and without its excluded columns."""
    if "table" in case:
        table = pd.DataFrame(case["table"], columns=case["table_columns"])
        return table.loc[table.index.repeat(table.pop("count"))].reset_index(drop=True)
    rows = frame(case["data"]).drop(columns=case.get("exclude", []))
    if case["data"] == "election_items" and "covariates" in case:
        rows = rows.join(frame("election")[case["covariates"]])
    return rows
