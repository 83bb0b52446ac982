"""Columns that have a type of their own: in Parquet, Dataset-JSON and data frames."""

import gzip
import io
import json
import zlib
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import dpem_core as dpem
from dpem_core import _limits
from dpem_core._errors import Question
from dpem_core.analysis._patients import survival_data
from dpem_core.data._options import DataOptions
from dpem_core.formats._files import EXTENSIONS, is_text, read_table
from dpem_core.formats._handover import received, send
from dpem_core.formats._options import FileOptions, Wanted
from dpem_core.formats._parquet import read_parquet
from tests.data.test_reader import FRAME, is_the_clean_trial, read

DAYS, EVENTS = [int(day) for day in FRAME.time], FRAME.status.tolist()
SPANS = [timedelta(day) for day in DAYS]


def parquet_table(**columns):
    """By the reader's own steps, without the time that its process takes to start."""
    columns = {"time": DAYS, "status": EVENTS, "arm": FRAME.arm.tolist()} | columns
    parquet.write_table(pa.table({k: v for k, v in columns.items() if v is not None}), file := io.BytesIO(), 4)
    send(read_parquet(file.getvalue(), FileOptions(), Wanted(100)), sent := io.BytesIO())
    return received(sent.getvalue())


def from_parquet(columns, **options):
    return survival_data(parquet_table(**columns), DataOptions(**options), find_arm=True)


@pytest.mark.parametrize("kind", [pa.decimal128(38, 10), pa.decimal128(7, 3), pa.decimal256(50, 20)], ids=str)
def test_decimals_are_numbers(kind):
    columns = {name: pa.array(map(Decimal, values), kind) for name, values in (("time", DAYS), ("status", EVENTS))}
    assert is_the_clean_trial(from_parquet(columns, unit="days"))
    assert parquet_table(time=pa.array([Decimal("1.276")] * 5 + [None], kind)).column("time").cells == [1.276, ""]


@pytest.mark.parametrize(
    "columns",
    [
        {"time": pa.array(DAYS, pa.uint16()), "status": pa.array(map(bool, EVENTS))},
        {"time": np.array(DAYS, np.float16), "status": np.array(EVENTS, np.float32)},
        {"arm": pa.array(FRAME.arm).dictionary_encode()},
        {"arm": pa.array([arm.encode() for arm in FRAME.arm]), "time": pa.array(map(str, DAYS), pa.large_string())},
    ],
    ids=range(4),
)
def test_other_types_give_the_clean_trial(columns):
    assert is_the_clean_trial(from_parquet(columns, unit="days"))


@pytest.mark.parametrize("kind", [pa.date32(), pa.timestamp("ns"), pa.timestamp("us", "Pacific/Auckland")], ids=str)
def test_dates_of_each_type(kind):
    dates = {"a": [date(2019, 7, 1)] * 6, "b": [date(2019, 7, 1) + span for span in SPANS]}
    zone = getattr(kind, "tz", None)  # at 12:30 there, some are on the day before in UTC and some are not
    columns = {
        name: pa.array((pd.to_datetime(days) + pd.Timedelta(hours=12.5)).tz_localize(zone)).cast(kind, safe=False)
        for name, days in dates.items()
    }
    assert is_the_clean_trial(from_parquet(columns | {"time": None}, start="a", end="b"))


def test_no_unused_column_spoils_the_file():
    odd = {
        "clock": pa.array([1_001] * 6, pa.time64("ns")),
        "never": pa.array([2**31 - 1] * 6, pa.date32()),
        "far": pa.array([2**62] * 6, pa.timestamp("ms")),
        "zoned": pa.array([0] * 6, pa.timestamp("s", "No/Where")),
        "nested": pa.array([[1_001], [], None] * 2, pa.list_(pa.time64("ns"))),
        "record": pa.array([{"a": 1}] * 6),
        "pairs": pa.array([[("a", 1)]] * 6, pa.map_(pa.string(), pa.int8())),
        "blank": pa.nulls(6),
        "raw": pa.array([b"\xff\xfe"] * 6, pa.binary(2)),
        "endless": [np.inf, np.nan, None] * 2,
    }
    assert is_the_clean_trial(from_parquet(odd, unit="days"))
    table = parquet_table(**odd)
    assert table.column("endless").missing().tolist() == [False, True, True] * 2
    assert table.column("blank").missing().all()


def test_long_identifiers_keep_every_digit():
    numbers = [2**60 + at for at in range(6)]
    assert parquet_table(id=numbers).column("id").texts() == list(map(str, numbers))


class TestDurations:
    @pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
    def test_they_state_their_own_unit(self, unit):
        assert is_the_clean_trial(from_parquet({"time": pa.array(SPANS, pa.duration(unit))}))

    @pytest.mark.parametrize("kind", ["timedelta64[ns]", "timedelta64[s]", object, "duration[s][pyarrow]"])
    def test_in_a_data_frame(self, kind):
        assert is_the_clean_trial(dpem.read_data(FRAME.assign(time=pd.Series(SPANS, dtype=kind)), arm="arm"))

    def test_hours_count_and_a_gap_is_missing(self):
        spans = pa.array([timedelta(hours=36), None, *SPANS[2:]])
        with pytest.raises(dpem.InputError, match="row 2"):
            from_parquet({"time": spans})
        assert from_parquet({"time": spans}, drop_incomplete=True).time[0] * 365.25 == pytest.approx(1.5)

    def test_another_unit_is_a_question(self):
        with pytest.raises(Question, match="given as months"):
            from_parquet({"time": SPANS}, unit="months")
        with pytest.raises(Question, match="named as months"):
            from_parquet({"time": None, "os_months": SPANS})

    def test_an_entry_keeps_its_own_unit(self):
        data = from_parquet({"time": FRAME.time / 7, "late": [timedelta(14)] * 6}, unit="weeks", entry="late")
        assert data.entry * 365.25 == pytest.approx(14)
        data = from_parquet({"time": SPANS, "late_weeks": [2] * 6}, entry="late_weeks")
        assert data.entry * 365.25 == pytest.approx(14)
        with pytest.raises(Question, match="What unit is 'late' in"):
            from_parquet({"time": SPANS, "late": [2] * 6}, entry="late")


@pytest.mark.parametrize(
    ("kind", "values", "days"),
    [
        ("decimal", ["2,226", "1,905", "1,012"], [2226, 1905, 1012]),
        ("decimal", ["2,226", "975", "1,012.5"], [2226, 975, 1012.5]),
        ("decimal", ["2.226", "975", "12"], [2.226, 975, 12]),
        ("integer", ["2,226", 975, "1,012"], [2226, 975, 1012]),
        ("string", ["2,226", "1,905", "1,012"], [2226, 1905, 1012]),
        ("double", [2.226, 1e3, 7], [2.226, 1000, 7]),
    ],
)
def test_dataset_jsons_decimal_mark_is_a_point(kind, values, days):
    columns = [{"name": "days", "dataType": kind}, {"name": "event", "dataType": "boolean"}]
    data = read(json.dumps({"columns": columns, "rows": list(zip(values, [True, False, True], strict=True))}))
    assert data.time * 365.25 == pytest.approx(days, rel=1e-6) and data.event.tolist() == [True, False, True]


def test_a_number_too_large_for_a_float_is_refused_in_words():
    with pytest.raises(dpem.InputError, match="not a number"):
        read(json.dumps({"columns": [{"name": "days"}, {"name": "event"}], "rows": [[10**400, 1], [3, 0]]}))


class TestCompressedDatasetJson:
    HEAD = json.dumps({"columns": [{"name": name} for name in ("days", "status", "arm")]})
    TEXT = "\n".join([HEAD, *(json.dumps(row, ensure_ascii=False) for row in FRAME.to_numpy().tolist())]).encode()
    FILES = (
        zlib.compress(TEXT, 9),
        zlib.compress(b"\xef\xbb\xbf" + TEXT, 1, 10),
        b"\x1f\x8b\x08" + bytes(5) + zlib.compress(TEXT),
        gzip.compress(TEXT[:90], mtime=0) + gzip.compress(TEXT[90:], mtime=0),
    )

    @pytest.mark.parametrize("content", FILES, ids=range(4))
    def test_each_wrapping_is_read_but_not_if_damaged(self, content):
        assert is_the_clean_trial(read(content)) and not is_text(content) and "dsjc" in EXTENSIONS
        for damaged in (content[:-12], content[:-1] + bytes([content[-1] ^ 1]), content + b"more"):
            with pytest.raises(dpem.InputError, match="damaged or cut short"):
                read(damaged)

    @pytest.mark.parametrize("compress", [zlib.compress, gzip.compress])
    def test_it_may_not_inflate_past_the_limit(self, monkeypatch, compress):
        monkeypatch.setattr(_limits, "FILE_BYTES", 2**20)
        with pytest.raises(dpem.InputError, match="unpacks to more than the limit of 1 MB"):
            read(compress(self.TEXT + b"\n" * 2**21))

    def test_text_that_starts_like_zlib_is_text(self):
        assert read_table(b"x^2,y\n1,2\n", FileOptions()).names == ["x^2", "y"]
