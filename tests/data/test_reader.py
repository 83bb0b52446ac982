import contextlib
import csv
import gzip
import io
import zipfile
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dpem_core as dpem
from dpem_core import _limits
from dpem_core._errors import Question
from dpem_core.analysis._patients import survival_data
from dpem_core.data._options import DataOptions
from dpem_core.formats._files import read_table
from tests.helpers import FIXTURES

FRAME = pd.DataFrame(
    {"time": [45.0, 130, 210, 388, 77, 250], "status": [1, 1, 0, 1, 0, 1], "arm": ["Control"] * 3 + ["Prüfarm"] * 3}
)
CLEAN = FRAME.to_csv(index=False, float_format="%g")


def read(content, **options):
    options = DataOptions(**options)
    return survival_data(
        read_table(content.encode() if isinstance(content, str) else content, options), options, find_arm=True
    )


def is_the_clean_trial(data):
    return data.checksum == dpem.read_data(FRAME, arm="arm", unit="days").checksum


def with_columns(**columns):
    return FRAME.assign(**columns).to_csv(index=False)


def test_the_clean_file():
    data = read(CLEAN, unit="days")
    assert (data.arms, data.event.tolist()) == (("Control", "Prüfarm"), [True, True, False, True, False, True])
    assert data.time * 365.25 == pytest.approx(FRAME.time.to_numpy())


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        CLEAN.replace(",", "   "),
        "Study 7, cut in March, final\n\nSource:,registry\n" + CLEAN + "\n,,\nExported on 1 May: do not edit\n",
        CLEAN.replace("388", "time,status,arm\n388"),
        CLEAN.replace("time,status,arm", " Time , STATUS ,Arm").replace("0,Control", "0, control. "),
        FRAME.to_csv(sep="\t", index_label=False),
        with_columns(status=FRAME.status + 1),
        with_columns(status=FRAME.status == 1),
        with_columns(status=FRAME.status.map({1: "1:DECEASED", 0: "0:LIVING"})),
        with_columns(status=FRAME.status.map({1: "Yes", 0: "no"})),
        with_columns(time=FRAME.time.map("{:.2E}".format), status=FRAME.status * 1.0),
    ],
)
def test_an_ordinary_file_gives_the_same_as_the_clean_one(content):
    assert is_the_clean_trial(read(content, unit="days"))


@pytest.mark.parametrize(
    "style", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%dT%H:%M"]
)
def test_dates(style):
    start = date(2019, 3, 14)
    ends = [(start + timedelta(days)).strftime(style) for days in FRAME.time]
    assert is_the_clean_trial(read(with_columns(first=start.strftime(style), last=ends), start="first", end="last"))


def test_adam():
    rows = [
        f"S{row.Index},{code},{row.time * scale},DAYS,{0 if row.status else row.Index},{row.arm},x"
        for code, scale in (("OS", 1), ("PFS", 0.5))
        for row in FRAME.itertuples()
    ]
    content = "\n".join(["USUBJID,PARAMCD,AVAL,AVALU,CNSR,TRTP,TRTA", *rows])
    assert is_the_clean_trial(read(content, endpoint="os"))
    with pytest.raises(Question, match="'OS', 'PFS'"):
        read(content)
    with pytest.raises(dpem.InputError, match="unit was given as months"):
        read(content, endpoint="OS", unit="months")
    with pytest.raises(dpem.InputError, match="line 8, 'USUBJID' has 'S0'"):
        read(content.replace("PFS", "OS"))


@pytest.mark.parametrize(
    ("content", "options", "option", "answer"),
    [
        (CLEAN, {}, "unit", "days"),
        (CLEAN.replace("status", "censored"), {"unit": "days"}, "event_value", "1"),
        (with_columns(status=[1, 1, 2, 1, 0, 1]), {"unit": "days"}, "event_value", "1"),
        (
            with_columns(status=["dead", "dead", "relapse", "dead", "alive", "dead"]),
            {"unit": "days"},
            "event_value",
            "Dead",
        ),
        (CLEAN.replace("time", "t1"), {"unit": "days"}, "time", "t1"),
        (CLEAN + "\n,1,Control", {"unit": "days"}, "drop_incomplete", True),
    ],
)
def test_an_ambiguous_file_gets_a_question_that_one_option_settles(content, options, option, answer):
    with pytest.raises(Question, match="--" + option.replace("_", "-")):
        read(content, **options)
    assert is_the_clean_trial(read(content, **options, **{option: answer}))


@pytest.mark.parametrize(
    ("content", "options", "option", "days"),
    [
        ("days;status;age\n1.045;1;61,5\n1.010;0;70\n1.300;1;55", {}, "decimal", {"comma": 1010, "point": 1.01}),
        ("days;status\n45;1\n1.010;0\n300;1", {}, "decimal", {"comma": 1010, "point": 1.01}),
        (
            "a,b,status\n01/02/2020,01/01/2021,1\n01/02/2020,01/03/2020,0",
            {"start": "a", "end": "b"},
            "date_order",
            {"day-first": 29, "month-first": 1},
        ),
    ],
)
def test_numbers_and_dates_are_never_guessed(content, options, option, days):
    with pytest.raises(Question, match=option):
        read(content, **options)
    for answer, expected in days.items():
        assert read(content, **options, **{option: answer}).time[1] * 365.25 == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("time,status\n", "no rows"),
        ("45,1\n130,0\n", "column names"),
        (CLEAN.replace("210", "about 7"), "line 4, 'time' has 'about 7', which is not a number"),
        ("Title\n\n" + CLEAN.replace("388", "-388"), "line 7, 'time' has '-388'"),
        (CLEAN.replace("388", "388,5"), "line 5 there are more values"),
        (CLEAN.replace("0,Control", '0,"Control'), "Line 4 opens a quote"),
        (CLEAN.replace("388", "99999"), "line 5.*over 120 years"),
        (CLEAN.replace("45", "4.5").replace("388", '"3,88"'), "decimal mark differs"),
        (CLEAN.replace("arm", "time"), "time"),
        (with_columns(time="2020-01-01"), "holds dates"),
        (CLEAN.encode() * 2 + b"\xe9,1,x", "UTF-8 but for a character on line 15"),
        ("<html><table>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "NUL byte"),
        (b"PK\x03\x04 not a workbook", "damaged"),
        (gzip.compress(CLEAN.encode(), mtime=0), "Unpack it first"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(dpem.InputError, match=cause):
        read(content, unit="days")


def test_a_missing_column_suggests_the_nearest():
    with pytest.raises(dpem.InputError, match=r"no column 'tim'\. Did you mean 'time'"):
        read(CLEAN, time="tim", unit="days")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN.replace("45,", "0,"), "1 event at time zero (line 2)"),
        (with_columns(status=[1, 1, 0, 0, 0, 0]), "'Prüfarm' has no events"),
        (with_columns(status=FRAME.status + 1), "'2' as the event"),
        (with_columns(id=[1, 2, 3, 3, 4, 5]), "'id' repeats on line 5"),
        (CLEAN.replace("0,Control", "0,Contorl"), "only on line 4"),
        (CLEAN.encode("cp1252"), "read as cp1252"),
    ],
)
def test_what_deserves_a_look_gets_a_note(content, note):
    assert note in " ".join(read(content, unit="days").notes)


def test_an_analysis_that_names_no_arm_has_one():
    assert dpem.read_data(FRAME, unit="days").arms == ("all",)


def workbook(**sheets):
    book, output = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(output)
    return output.getvalue()


def test_workbooks():
    rows = [["Trial 7"], [], [None, *FRAME.columns], *([None, *row] for row in FRAME.itertuples(index=False))]
    assert is_the_clean_trial(read(workbook(Notes=[["Read me"], ["first"]], Data=rows), unit="days"))
    with pytest.raises(Question, match="'OS', 'PFS'"):
        read(workbook(OS=rows, PFS=rows), unit="days")
    with pytest.raises(dpem.InputError, match="row 10, 'time' has 'lost'"):
        read(workbook(OS=rows, PFS=[*rows, [None, "lost", 0, "Control"]]), unit="days", sheet="PFS")


@pytest.mark.parametrize("kind", ["dta", "sav", "xport"])
def test_stata_spss_and_sas_transport_files(tmp_path, kind):
    if kind == "xport":
        pyreadstat.write_xport(FRAME, str(tmp_path / "trial"))
    else:
        labels = {"arm": {1: "Control", 2: "Prüfarm"}, "status": {0: "Alive", 1: "Dead"}}
        getattr(pyreadstat, f"write_{kind}")(
            FRAME.assign(arm=[1, 1, 1, 2, 2, 2]), str(tmp_path / "trial"), variable_value_labels=labels
        )
    assert is_the_clean_trial(dpem.read_data(tmp_path / "trial", arm="arm", unit="days"))


@pytest.mark.parametrize(
    ("name", "options"), [("trial.rds", {}), ("trial.rda", {"sheet": "trial"}), ("trial.sas7bdat", {})]
)
def test_files_written_by_r(name, options):
    assert is_the_clean_trial(
        dpem.read_data(FIXTURES / name, start="randomised", end="last_seen", arm="arm", **options)
    )


class TestLimits:
    @pytest.mark.parametrize(
        ("limit", "value", "cause"),
        [("ROWS", 5, "5 rows"), ("COLUMNS", 2, "2 columns"), ("CELLS", 17, "17 cells"), ("ARMS", 1, "1 arms")],
    )
    def test_each_is_enforced(self, monkeypatch, limit, value, cause):
        monkeypatch.setattr(_limits, limit, value)
        with pytest.raises(dpem.InputError, match=f"limit (of|is) {cause}"):
            read(CLEAN, unit="days")

    def test_a_large_file_is_refused_unread(self, tmp_path):
        with open(tmp_path / "large.csv", "wb") as file:
            file.truncate(_limits.FILE_BYTES + 2**20)
        with pytest.raises(dpem.InputError, match="201 MB, and the limit is 200 MB"):
            dpem.read_data(tmp_path / "large.csv")

    def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(self):
        with pytest.raises(dpem.InputError, match="unpacks to more than"):
            read(gzip.compress(bytes(2**24)) * (_limits.UNPACKED_BYTES // 2**24 + 1))

    def test_a_workbook_with_one_far_away_cell_is_refused(self):
        source, output = zipfile.ZipFile(io.BytesIO(workbook(Data=[["time", "status"], [1, 1]]))), io.BytesIO()
        far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
        with zipfile.ZipFile(output, "w") as result:
            for name in source.namelist():
                result.writestr(name, source.read(name).replace(b"</sheetData>", far))
        with pytest.raises(dpem.InputError, match="limit"):
            read(output.getvalue())


PATIENTS = st.lists(
    st.tuples(st.integers(10, 999_999), st.booleans(), st.sampled_from(["Control", "Traité, 5 mg", '=1+1 "x"'])),
    min_size=2,
    max_size=25,
)


@settings(max_examples=300)
@given(
    patients=PATIENTS,
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    coding=st.sampled_from([("0", "1"), ("FALSE", "TRUE"), ("alive", "Dead"), ("N", "Y")]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ending=st.sampled_from(["\n", "\r\n"]),
    title=st.sampled_from([[], [["Study 7"], []], [["Export", "", ""]]]),
)
def test_however_it_is_saved_a_trial_reads_back(patients, separator, mark, encoding, coding, quoting, ending, title):
    text = io.StringIO()
    rows = [[f"{days / 100:.2f}".replace(".", mark), coding[event], arm] for days, event, arm in patients]
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(
        [*title, ["days", "status", "arm"], *rows]
    )
    data = read(text.getvalue().encode(encoding))
    assert [
        (round(t * 36_525), e, data.arms[a]) for t, e, a in zip(data.time, data.event, data.arm, strict=True)
    ] == patients


@settings(max_examples=500)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(CLEAN)), st.text('0123456789.,;-" \n\r\teE/é\0', max_size=4) | st.text(max_size=3)
        ),
        max_size=4,
    )
)
def test_a_mangled_file_is_read_or_refused_and_never_crashes(edits):
    text = CLEAN
    for position, new in edits:
        text = text[:position] + new + text[position + 1 :]
    with contextlib.suppress(dpem.InputError):
        data = read(text, unit="days")
        assert len(data.time) == len(data.event) == len(data.arm) and data.time.min() >= 0


@given(st.binary(max_size=200))
def test_random_bytes_are_refused(content):
    with pytest.raises(dpem.InputError):
        read(content, unit="days")


def test_gbsg2_is_the_one_in_lifelines():
    from lifelines.datasets import load_gbsg2

    theirs, ours = load_gbsg2(), dpem.read_data(example="gbsg2")
    assert ours.time * 365.25 == pytest.approx(theirs.time.to_numpy())
    assert (ours.event.tolist(), ours.arm.tolist()) == ((theirs.cens == 1).tolist(), (theirs.horTh == "yes").tolist())
