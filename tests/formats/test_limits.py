"""Files with too many rows, and the choice among sheets."""

import json

import pandas as pd
import pyreadstat
import pytest
import rdata

import dpem_core as dpem
from dpem_core._errors import Question
from dpem_core.formats import _dataset_json
from dpem_core.formats._files import read_table
from dpem_core.formats._options import FileOptions, Wanted
from dpem_core.formats._packages import read_statistical
from dpem_core.formats._parquet import read_parquet
from dpem_core.formats._r_files import read_r
from dpem_core.formats._spreadsheets import read_workbook
from tests.data.test_reader import FRAME, is_the_clean_trial, workbook

LONG = pd.DataFrame({"time": [float(day) for day in range(1, 301)], "note": 'a "[1] [2]" b'})
HEAD = {"columns": [{"name": name} for name in LONG]}
ROWS = LONG.to_numpy().tolist()
TRIAL = [list(FRAME), *FRAME.to_numpy().tolist()]
AS_FOUND = FileOptions()


def never(*_, **__):
    raise AssertionError("parsed")


def r_file(folder, **frames):
    numbered = {name: frame.set_axis(pd.RangeIndex(1, len(frame) + 1)) for name, frame in frames.items()}  # as R does
    rdata.write_rda(folder / "frames.rda", numbered)
    return (folder / "frames.rda").read_bytes()


@pytest.mark.parametrize(
    "text",
    [
        "A title\n" + LONG.to_csv(index=False) + ",\n" * 500 + "Source: made up",
        json.dumps(HEAD | {"rows": ROWS}, indent=1),
        "\n".join(map(json.dumps, [HEAD, *ROWS])),
    ],
    ids=["csv", "json", "ndjson"],
)
def test_the_limit_is_on_rows_of_data_alone(text):
    assert len(read_table(text.encode(), AS_FOUND, most_rows=300).lines) == 300
    with pytest.raises(dpem.InputError, match="limit of 299 rows"):
        read_table(text.encode(), AS_FOUND, most_rows=299)


def test_text_is_refused_before_its_end_is_parsed():
    with pytest.raises(dpem.InputError, match="limit of 50 rows"):
        read_table(b"time,status\n" + b"1,1\n" * 150_000 + b"1,1,one too many\n", AS_FOUND, most_rows=50)


def test_dataset_json_is_counted_unparsed_whatever_it_declares(monkeypatch):
    monkeypatch.setattr(_dataset_json, "_contents", never)
    with pytest.raises(dpem.InputError, match="limit of 50 rows"):
        read_table(json.dumps(HEAD | {"records": 5, "rows": ROWS}).encode(), AS_FOUND, most_rows=50)


def test_the_limit_reaches_a_reader_in_its_own_process():
    with pytest.raises(dpem.InputError, match="limit of 50 rows"):
        read_table(workbook(Notes=[["Read me"]], Data=[list(LONG), *ROWS]), AS_FOUND, most_rows=50)


@pytest.mark.parametrize("kind", ["dta", "sav", "xport"])
def test_statistical_files_are_counted(tmp_path, kind):
    getattr(pyreadstat, f"write_{kind}")(LONG, str(path := tmp_path / "long"))
    assert len(read_statistical(path.read_bytes(), kind, AS_FOUND, Wanted(300)).lines) == 300
    with pytest.raises(dpem.InputError, match="limit of 299 rows"):
        read_statistical(path.read_bytes(), kind, AS_FOUND, Wanted(299))


def test_parquet_and_r_are_counted_unparsed(tmp_path, monkeypatch):
    files = {read_parquet: LONG.to_parquet(), read_r: r_file(tmp_path, long=LONG)}
    monkeypatch.setattr("pyarrow.parquet.ParquetFile.read", never)
    monkeypatch.setattr("rdata.parser.parse_data", never)
    for reader, content in files.items():
        with pytest.raises(dpem.InputError, match="limit of 299 rows"):
            reader(content, AS_FOUND, Wanted(299))


def test_a_sheet_that_is_too_long_is_not_passed_over_in_silence(tmp_path):
    books = {
        read_workbook: workbook(long=[list(LONG), *ROWS], trial=TRIAL),
        read_r: r_file(tmp_path, long=LONG, trial=FRAME),
    }
    for reader, content in books.items():
        with pytest.raises(Question) as asked:
            reader(content, AS_FOUND, Wanted(50))
        assert asked.value.choices == ("long", "trial")
        assert len(reader(content, FileOptions(sheet="trial"), Wanted(50)).lines) == 6
        assert "'long', too large to look into" in reader(content, AS_FOUND, Wanted(50, ("arm",))).notes[0]


def test_the_named_columns_pick_their_sheet(tmp_path):
    (path := tmp_path / "trial.xlsx").write_bytes(workbook(Visits=[list(LONG), *ROWS], Survival=TRIAL))
    data = dpem.read_data(path, time="Time", event="status", arm="arm", unit="days")
    assert is_the_clean_trial(data)
    assert "Read the sheet 'Survival', the only one with the columns 'Time', 'status', 'arm'." in data.notes


def test_columns_that_two_data_frames_have_leave_a_choice_of_those_two(tmp_path):
    content = r_file(tmp_path, visits=LONG, os=FRAME, pfs=FRAME.assign(site=1.0))
    assert read_r(content, AS_FOUND, Wanted(500, ("time", "site"))).sheet == "pfs"
    for columns, choices in ((("time", "status"), ("os", "pfs")), (("absent",), ("visits", "os", "pfs"))):
        with pytest.raises(Question) as asked:
            read_r(content, AS_FOUND, Wanted(500, columns))
        assert asked.value.choices == choices
