"""Files as other programs write them."""

import bz2
import gzip
import io
import json

import openpyxl
import pandas as pd
import pyreadstat
import pytest

import dpem_core as dpem
from tests.data.test_reader import CLEAN, FRAME, is_the_clean_trial, read, workbook
from tests.helpers import FIXTURES

COLUMNS = [{"name": name, "label": "Time (days)" * (name == "time")} for name in FRAME]
ROWS = FRAME.to_numpy().tolist()


def edited_sheet(edit):
    book, output = openpyxl.load_workbook(io.BytesIO(workbook(Data=[list(FRAME), *ROWS]))), io.BytesIO()
    edit(book.active)
    book.save(output)
    return output.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"records": 6, "columns": COLUMNS, "rows": ROWS}),
        "\n".join(json.dumps(line) for line in ({"records": "6", "columns": COLUMNS}, *ROWS)),
        json.dumps({"clinicalData": {"itemGroupData": {"IG.ADTTE": {"items": COLUMNS, "itemData": ROWS}}}}, indent=1),
        FRAME.rename(columns={"time": "days"}).to_parquet(),
        FRAME.rename(columns={"time": "days"}).assign(grade="poor; III").to_csv(index=False),
        FRAME.rename(columns={"time": "days"}).assign(grade="poor, III").to_csv(index=False, sep=";", decimal=","),
        "#Time\tStatus\tArm\n#NUMBER\tSTRING\tSTRING\n#1\t1\t1\n"
        + CLEAN.replace("time,status", "OS_DAYS,OS_STATUS").replace(",", "\t"),
        workbook(Notes=[["Read me"]], Empty=[], Data=[["days", "status", "arm"], *ROWS]),
    ],
    ids=range(8),
)
def test_each_gives_the_clean_trial(content):
    assert is_the_clean_trial(read(content))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"records": 7, "columns": COLUMNS, "rows": ROWS}, "declares 7 records but holds 6"),
        ({"columns": COLUMNS, "rows": [ROWS[0], ROWS[1][:2]]}, "Row 2 does not have one value"),
        ({"time": [1, 2]}, "not one CDISC"),
        ([{"time": 1, "status": 0}], "not one CDISC"),
    ],
)
def test_bad_json_is_refused(values, cause):
    with pytest.raises(dpem.InputError, match=cause):
        read(json.dumps(values))


def test_rows_of_errors_do_not_vanish():
    content = edited_sheet(lambda sheet: sheet.append(["#REF!", "#N/A", "#DIV/0!"]))
    for file, place in ((content, "row 8"), (CLEAN + "#REF!,#REF!,#REF!", "line 8")):
        with pytest.raises(dpem.InputError, match=f"error such as #REF!, on {place}"):
            read(file, unit="days")
        assert is_the_clean_trial(read(file, unit="days", drop_incomplete=True))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_merged_cells_hidden_rows_and_errors(kind):
    with pytest.raises(dpem.InputError, match=r"shows an error.* on row 8"):
        dpem.read_data(FIXTURES / f"marked.{kind}", arm="arm")
    with pytest.warns(dpem.DataWarning, match="hides row 3,"):
        assert is_the_clean_trial(dpem.read_data(FIXTURES / f"marked.{kind}", arm="arm", drop_incomplete=True))


def test_an_r_workspace_is_not_spoilt_by_what_else_it_holds():
    """A function, a model, a Surv column, a list column and odd dates; Latin-1 text; times in Auckland."""
    content = (FIXTURES / "workspace.rda").read_bytes()
    assert is_the_clean_trial(read(content, unit="days"))
    assert is_the_clean_trial(read(content, start="randomised", end="last_seen"))
    assert is_the_clean_trial(read(bz2.compress(gzip.decompress(content), 1), unit="days"))


def test_r_declares_its_native_encoding():
    marked = gzip.decompress((FIXTURES / "workspace.rda").read_bytes())
    unmarked = marked.replace(b"\0\0\x40\x09\0\0\0\x07Pr\xfc", b"\0\0\0\x09\0\0\0\x07Pr\xfc")
    assert unmarked != marked
    assert is_the_clean_trial(read(unmarked.replace(b"\x05UTF-8", b"\x06CP1252", 1), unit="days"))


def test_statas_lowest_code_is_the_control_and_its_label_gives_the_unit(tmp_path):
    labels = {"variable_value_labels": {"arm": {0: "Docetaxel", 1: "Atezolizumab"}}}
    frame = FRAME.assign(arm=[1, 1, 1, 0, 0, 0])
    pyreadstat.write_dta(frame, str(tmp_path / "t.dta"), column_labels={"time": "Follow-up (days)"}, **labels)
    assert dpem.read_data(tmp_path / "t.dta", arm="arm").arms == ("Docetaxel", "Atezolizumab")


def test_an_impossible_date_in_a_sas_file_spoils_nothing_else(tmp_path):
    frame = pd.concat([FRAME, pd.DataFrame({"a": [1.9e9] * 6, "b": 1.9e9 + 86_400 * FRAME.time})], axis=1)
    pyreadstat.write_xport(frame, str(tmp_path / "t.xpt"), variable_format=dict.fromkeys("ab", "DTDATE9."))
    assert is_the_clean_trial(dpem.read_data(tmp_path / "t.xpt", arm="arm", start="a", end="b"))
