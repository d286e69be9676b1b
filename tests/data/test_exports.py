"""One questionnaire, as programs and habits write it."""

import json
import re
import shlex
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
from support import CASES, run, run_json

import bayeslca as bl
from bayeslca._data.pipeline import load_table

CLEAN = pd.read_csv(CASES / "clean.csv", dtype="Int64")
TEXT = CLEAN.astype("string")
WORDS = TEXT.replace({"1": "Nein", "2": "Oui"})


@pytest.fixture
def save(tmp_path):
    def write(text, name="survey.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def as_clean(data, **options):
    table = load_table(data, missing="mar", **options)
    np.testing.assert_array_equal(table.codes, (CLEAN.fillna(0) - 1).to_numpy(int))
    return " ".join(table.notices)


def lines(frame, blank, form):
    return "".join(form(row) + "\n" for row in frame.fillna(blank).to_numpy().tolist())


def beside(frame, **columns):
    return pd.concat([pd.DataFrame(columns, frame.index), frame], axis=1)


@pytest.mark.parametrize("frame", [TEXT, WORDS])
@pytest.mark.parametrize("mark", [".a", ".z", ".R", "._"])
def test_stata_and_sas_marks_are_missing_values(save, frame, mark):
    assert f"Read '{mark}' as no answer" in as_clean(save(frame.fillna(mark).to_csv(index=False)))


def test_a_star_is_a_missing_value_only_among_numbers(save):
    mplus = lines(TEXT + ".000", "*", lambda row: "".join(f"{cell:>10}" for cell in row))
    assert "Read '*'" in as_clean(save(mplus))
    assert load_table(TEXT.replace({"1": "*", "2": "**"})).categories[0] == ("*", "**")


@pytest.mark.parametrize(
    ("header", "blank", "form"),
    [
        ("", ".", "".join),
        ("", " ", "".join),
        ("", " ", lambda row: "".join(row).rstrip()),
        ("q1 q2 q3 q4 q5 q6\n", "", lambda row: " ".join(f"{cell:>2}" for cell in row)),
        ("q1 q2 q3\tq4 q5 q6\n", "NA", lambda row: " ".join(row[:3]) + "\t" + " ".join(row[3:])),
        ("q1,q2,q3;q4,q5,q6\n", "NA", lambda row: ",".join(row[:3]) + ";" + ",".join(row[3:])),
        ("q1 q2 q3 q4 q5 q6\n", ".", lambda row: (" ", "\t")[row[0] == "1"].join(row)),
    ],
)
def test_fixed_widths_and_mixed_separators(save, header, blank, form):
    assert as_clean(save(header + lines(TEXT, blank, form)))


def test_words_between_mixed_separators_and_words_with_spaces(save):
    mixed = lines(WORDS, "NA", lambda row: " ".join(row[:3]) + "\t" + " ".join(row[3:]))
    as_clean(save("a b c\td e f\n" + mixed))
    spaced = TEXT.replace({"1": "I agree", "2": "I disagree"}).fillna("I agree").add_prefix("item ")
    assert len(load_table(save(spaced.to_csv(sep="\t", index=False))).names) == 6


def test_given_widths(save):
    path = save(lines(beside(TEXT, id=[f"{k:04}" for k in TEXT.index]), ".", "".join))
    as_clean(path, widths="4,6x1")
    for widths, message in [
        ([4, 1], "has 10 characters, but its fields take 5"),
        ("4,x", "must be like"),
    ]:
        with pytest.raises(bl.InputError, match=message):
            load_table(path, widths=widths)


def test_arff(save):
    head = "% note\n@RELATION r\n" + "".join(
        f"@attribute 'item {k}' {{1, '2'}}\n" for k in range(6)
    )
    path = save(head + "\n@data\n" + lines(TEXT, "?", ",".join))
    as_clean(path)
    assert load_table(path).names[0] == "item 0"
    sparse = save(
        "@relation r\n@attribute a {z,'x, y'}\n@attribute b numeric\n@data\n{0 'x, y'}\n{1 3}\n"
    )
    assert bl.read(sparse).to_numpy().tolist() == [["x, y", 0], ["z", 3]]


def test_jamovi(tmp_path):
    """Written here from the format's description."""
    about = {
        "columnType": "Data",
        "dataType": "Integer",
        "type": "integer",
        "missingValues": ["== 9"],
        "description": "Any pain?",
    }
    described = [{"name": "Filter 1", "columnType": "Filter", "type": "integer", "active": True}]
    described += [{"name": name, **about} for name in CLEAN] + [{"name": "who", "type": "string"}]
    columns = [
        [1] * 240 + [0],
        *([*CLEAN[n].fillna(9 if n < "q4" else -(2**31)), 1] for n in CLEAN),
    ]
    columns.append([4 * k for k in range(241)])
    with zipfile.ZipFile(path := tmp_path / "survey.omv", "w") as archive:
        archive.writestr(
            "metadata.json", json.dumps({"dataSet": {"rowCount": 241, "fields": described}})
        )
        archive.writestr(
            "xdata.json", json.dumps({"q1": {"labels": [[1, "yes", "1"], [2, "no", "2"]]}})
        )
        archive.writestr("data.bin", b"".join(struct.pack("<241i", *column) for column in columns))
        archive.writestr("strings.bin", "".join(f"{k:03}\0" for k in range(241)))
    notices = as_clean(path, id="who")
    assert "1 row that a filter hides" in notices
    assert load_table(path).meanings["q1"] == "Any pain?"
    assert re.search(r"declares missing[^.]* in 'q1'", notices)
    assert (load_table(path).categories[0], load_table(path, id="who").ids[7]) == (
        ("yes", "no"),
        "007",
    )


def test_labelled_vectors_of_r():
    pytest.importorskip("rdata")
    assert "declares missing" in as_clean(CASES / "haven_labelled.rds")
    fit = bl.fit(CASES / "haven_labelled.rds", 2, missing="mar")
    assert (fit.data.categories["q1"], fit.data.value_labels["q1"]) == ((1, 2), ("No", "Yes"))
    assert "Yes" in repr(fit)
    assert "q1" not in load_table(CASES / "haven_labelled.rds", na={"q1": "yes"}).names


def test_a_labelled_vector_of_r_keeps_its_variable_label(tmp_path):
    rdata = pytest.importorskip("rdata")
    parsed = rdata.parser.parse_file(CASES / "haven_labelled.rds")
    attribute = parsed.object.value[0].attributes.value[1]  # the second of q1 becomes its label
    attribute.tag.value.value = b"label"
    text = rdata.conversion.convert_python_to_r_object(np.array(["Any pain?"]))
    attribute.value = (text, attribute.value[1])
    rdata.unparser.unparse_file(tmp_path / "labelled.rds", parsed, file_type="rds")
    assert load_table(tmp_path / "labelled.rds").meanings["q1"] == "Any pain?"


def paste(notice):
    """The options of a notice, for the command line and for Python."""
    flags, python = re.search(r"add (.*) \(in Python, (.*)\)\.$", notice).groups()
    return shlex.split(flags), eval(f"dict({python})")


@pytest.mark.parametrize(
    "codes",
    [
        (-95, -99),
        (-1, -2),
        (8, 9),
        (97, 999),
        (55, 1234),
        ("Refused", "Don't know"),
        ("Weiß nicht", "(-9) Not asked, skipped"),
        ("R", "D"),
    ],
)
def test_likely_codes_are_kept_and_named_with_the_option_to_paste(save, codes):
    filler = pd.DataFrame(
        np.resize(list(map(str, codes)), 240).repeat(6).reshape(-1, 6), columns=TEXT.columns
    )
    path = save(TEXT.fillna(filler).to_csv(index=False))
    (notice,) = (table := load_table(path)).notices
    assert table.sizes == [4] * 6
    flags, python = paste(notice)
    as_clean(path, **python)
    assert run_json("inspect", path, *flags)["columns"][0]["gaps"] == 16


@pytest.mark.parametrize(
    "scale",
    [
        range(1, 10),
        range(11),
        range(-2, 3),
        (-1, 0, 1),
        (0, 25, 50, 75, 100),
        (1, 2, 5, 10, 20),
        "ABCD",
        ("None", "Some"),
        (6, 7, 8, 9),
    ],
)
def test_ordinary_scales_get_no_such_notice(scale):
    rows = np.random.default_rng(0).choice(list(scale), (200, 4))
    assert all("look like rating scales" in x for x in load_table(pd.DataFrame(rows)).notices)


def test_codes_by_column(save, tmp_path):
    rows = (
        TEXT.fillna("7")
        .mask(TEXT.isna() & (TEXT.index % 2 == 0)[:, None], "9")
        .assign(days=TEXT.index % 10 + 1)
    )
    path = save(rows.to_csv(index=False))
    flags, python = paste(load_table(path).notices[0])
    assert flags == ["--na-in", "q1..q6=7,9"]
    saved = run_json(
        "fit", path, *flags, "--classes", 2, "--missing", "mar", "--out", tmp_path / "fit"
    )
    assert saved["n_parameters"] == 31
    predicted = bl.load(tmp_path / "fit").classify(rows.rename(columns=str.upper))
    assert predicted.notices == ()
    assert load_table(path, missing="mar", na=python["na"] | {"*": 10}).sizes == [2] * 6 + [9]
    refused = run("inspect", path, "--na-in", "q1")
    assert refused.exit_code == 2 and "--na-in must be like" in refused.stderr


def test_column_ranges():
    assert load_table(CLEAN, columns=["q2..q4", "Q6"]).names == ("q2", "q3", "q4", "q6")
    assert load_table(CLEAN.rename(columns={"q6": "q1..q2"}), exclude="q1..q2").names[0] == "q1"
    assert load_table(CLEAN).find("q5..q6", "keep") == [4, 5]
    for wrong, message in [("q4..q2", "Write q2..q4"), ("q1..q7", "names 'q7'")]:
        with pytest.raises(bl.InputError, match=message):
            load_table(CLEAN, columns=wrong)


IDS, CHANNELS = [f"R_{k}" for k in range(240)], ["a", "b"] * 120


@pytest.mark.parametrize(
    ("added", "headers"),
    [
        (
            {"Status": CHANNELS, "ResponseId": IDS, "UserLanguage": CHANNELS},
            ["Type,ID,Language," + ",".join(f"Do you {k}?" for k in "uvwxyz")],
        ),
        ({"Respondent ID": IDS, "Collector ID": CHANNELS}, [",," + ",".join(["Response"] * 6)]),
        ({"Teilnehmer": IDS, "Sammler": CHANNELS}, [",," + ",".join(["Antwort"] * 6)]),
        ({"id": IDS, "lastpage": CHANNELS, "startlanguage": CHANNELS}, []),
        ({"record_id": IDS, "redcap_event_name": CHANNELS, "intake_complete": CHANNELS}, []),
    ],
)
def test_what_survey_tools_add_is_left_out(save, added, headers):
    names, *rows = beside(WORDS, **added).to_csv(index=False).splitlines()
    path = save("\n".join([names, *headers, *rows]))
    assert "bookkeeping" in as_clean(path)
    assert load_table(path).ids == tuple(IDS)
    back = next(name for name in added if added[name] is CHANNELS)
    assert load_table(path, columns=[back, "q1..q6"]).names[0] == back


def test_a_question_over_several_columns_names_each(save):
    rows = beside(WORDS, a=IDS, b=CHANNELS).to_csv(index=False, header=False)
    path = save(
        "Respondent ID,Collector ID,How often,,,,,Age\n,,run,swim,ride,row,ski,Response\n" + rows
    )
    as_clean(path)
    assert load_table(path).names[3:] == ("How often - row", "How often - ski", "Age")


def test_a_column_called_status_is_an_answer_on_its_own():
    assert "Status" in load_table(beside(CLEAN, Status=CHANNELS, Progress=CHANNELS[::-1])).names


@pytest.mark.parametrize("sep", [";", ", ", "|"])
def test_lists_of_choices(tmp_path, sep):
    chosen = np.random.default_rng(0).random((240, 3)) < 0.5
    rows = CLEAN.assign(
        travel=[sep.join(np.array(["Bus", "Car", "On foot"])[row]) for row in chosen]
    )
    python = paste(next(notice for notice in load_table(rows).notices if "lists" in notice))[1]
    split = bl.read(rows, **python).iloc[:, 6:]
    assert list(split) == ["travel: Bus", "travel: Car", "travel: On foot"]
    np.testing.assert_array_equal(split == "yes", chosen)
    fit = bl.load(bl.fit(rows, 2, columns="q4..travel", **python).save(tmp_path))
    new = fit.predict({"q4": 1, "q5": 1, "q6": 1, "travel": "car"})
    assert (len(fit.columns), new["answered"].item()) == (6, 6)


def test_answers_with_commas_are_no_lists():
    answers = ["No", "Yes, often", "Yes, rarely", "No, never"] * 60
    assert not any("lists" in notice for notice in load_table(CLEAN.assign(x=answers)).notices)


def test_a_frequency_table_without_a_header_points_to_counts(save):
    table = CLEAN.value_counts().reset_index()
    notices = load_table(save(table.to_csv(sep=" ", index=False, header=False))).notices
    assert any("--counts X7" in notice for notice in notices)
    assert not any(
        "counts" in notice for notice in load_table(CLEAN.assign(n_kids=CLEAN.index % 6)).notices
    )


def test_a_refusal_names_the_real_cause(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    pyreadstat.write_sav(WORDS.fillna("Nein").astype(object), str(path := tmp_path / "a.sav"))
    path.write_bytes(path.read_bytes().replace(b"Nein", b"N\xe9in"))
    with pytest.raises(bl.InputError, match="encoding option") as refusal:
        load_table(path)
    assert "password" not in str(refusal.value)
    assert load_table(path, encoding="cp1252").categories[0] == ("Néin", "Oui")
    path.write_bytes(bytes(8) + b"ENCRYPTEDSAV" + bytes(99))
    with pytest.raises(bl.InputError, match="protected by a password"):
        load_table(path)


def test_a_spreadsheet_that_lost_its_mimetype(tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = [list(CLEAN), *TEXT.fillna("NA").to_numpy()]
    body = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows
    )
    with zipfile.ZipFile(path := tmp_path / "survey.ods", "w") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        archive.writestr(
            "content.xml",
            f'<office:spreadsheet><table:table table:name="s">{body}</table:table>'
            "</office:spreadsheet>",
        )
    as_clean(path)


def test_inspect_shows_each_column_even_where_a_fit_would_refuse():
    rows = beside(CLEAN, id=IDS, age=np.linspace(20, 80, 240), same=1, site=CHANNELS)
    found = bl.inspect(rows, covariates="site", exclude="q6")
    assert found.columns["role"].tolist() == [
        "id",
        "left out",
        "left out",
        "covariate",
        *["variable"] * 5,
        "excluded",
    ]
    assert found.columns.loc["q1", ["gaps", "categories"]].tolist() == [16, {1: 116, 2: 108}]
    assert (found.n_given, found.n_rows) == (240, len(CLEAN.iloc[:, :5].dropna()))
    assert "continuous values" in repr(found) and "1 (116), 2 (108)" in repr(found)
    assert "A fit would be refused" in bl.inspect(rows[["age", "same"]]).notices[-1]


def test_a_table_pasted_with_its_code_fence(save):
    as_clean(save(f"```csv\n{TEXT.to_csv(index=False)}```\n"))


def test_a_short_line_is_not_taken_for_aligned_columns(save):
    with pytest.raises(bl.InputError, match="Line 8 of the file has 2 cells"):
        load_table(save("a b c\n" + "1 2 1\n2 1 2\n" * 3 + "1 2\n"))


def test_a_first_respondent_who_stands_alone_is_no_header(save):
    rows = pd.concat([WORDS.head(1).map(lambda _: "Peut-être"), WORDS])
    assert load_table(save(rows.to_csv(index=False)), missing="mar").n_rows == 241
