"""New rows are coded by label, as the fitted rows were."""

import numpy as np
import pandas as pd
import pytest

from bayeslca import InputError
from bayeslca._data.coding.matching import match_rows
from bayeslca._data.labels import MISSING
from bayeslca._data.pipeline import load_table
from bayeslca._store.codec import fingerprint

FRAME = pd.DataFrame(
    {
        "level": [1, 2, 3, 1, 2, 3],
        "ok": [True, False, True, True, False, False],
        "smoker": ["Yes", "No", None, "No", "Yes", None],
        "age": [20, 30, 45, 50, 61, 70],
        "site": list("aabbcc"),
    }
)
TABLE = load_table(FRAME, missing_category="smoker", covariates=["age", "site"])
ROW = {"site": "C", "age": "61", "Smoker ": " YES", "ok": "FALSE", "level": "2.0"}


def test_the_fitted_rows_match_themselves(tmp_path):
    FRAME.iloc[:, ::-1].to_csv(tmp_path / "new.csv", index=False)
    for data in (FRAME, tmp_path / "new.csv", FRAME.to_numpy()):
        assert fingerprint(match_rows(TABLE, data)) == fingerprint(TABLE)


@pytest.mark.parametrize("row", [ROW, [ROW], pd.Series(ROW), FRAME.iloc[4].tolist()])
def test_a_single_row_in_other_spellings(row):
    new = match_rows(TABLE, row)
    assert (new.codes.tolist(), new.used.tolist()) == ([TABLE.codes[4].tolist()], [True])
    assert np.array_equal(new.design[0], TABLE.design[4])


def test_a_single_row_in_a_file(tmp_path):
    (tmp_path / "one.csv").write_text("id;level;ok;smoker;age;site\n007;2;false;;61,0;c\n")
    new = match_rows(TABLE, tmp_path / "one.csv")
    assert (new.codes.tolist(), new.ids, new.used.all()) == ([[1, 0, 2]], ("007",), True)


def test_unseen_categories_are_named_and_unanswered():
    new = match_rows(TABLE, ROW | {"level": 7, "site": "z", "age": "old"})
    assert new.codes[0, 0] == MISSING and np.isnan(new.design).all() and not new.used[0]
    assert "7 in 'level', 'old' in 'age', 'z' in 'site'" in new.notices[0]


def test_missing_codes_reach_the_missing_category():
    assert match_rows(TABLE, ROW | {"Smoker ": -99}).codes[0, 2] == MISSING
    assert match_rows(TABLE, ROW | {"Smoker ": -99}, na=-99).codes[0, 2] == 2


def test_absent_columns_are_named_and_unanswered():
    new = match_rows(TABLE, FRAME.drop(columns=["smoker", "age"]))
    assert (new.codes[:, 2] == MISSING).all() and not new.used.any()
    assert "'smoker', 'age'" in new.notices[0]
    with pytest.raises(InputError, match="none of the fitted variables"):
        match_rows(TABLE, FRAME.add_prefix("new_"))


def test_ids_come_from_the_option_or_the_fit():
    named = FRAME.assign(who=list("uvwxyz"))
    assert match_rows(TABLE, named, id="who").ids == tuple("uvwxyz")
    assert match_rows(load_table(named, id="who"), named.iloc[:1]).ids == ("u",)
