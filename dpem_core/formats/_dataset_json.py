"""CDISC Dataset-JSON: version 1.1, whole or with a row to a line (NDJSON), and version 1.0."""

import json
import re
from dataclasses import replace
from itertools import islice
from typing import Any

from dpem_core._errors import InputError
from dpem_core.formats._layout import SPARE_ROWS, table_from_rows
from dpem_core.formats._table import Table, as_cell, check_rows, check_size

_ROW = re.compile(r'\[(?:[^][{"]++|"(?:[^"\\]++|\\.)*+")*+\]')  # a list of plain values


def read_dataset_json(text: str, most_rows: int) -> Table:
    if text.count("[") > (enough := most_rows + SPARE_ROWS):
        check_rows(sum(1 for _ in islice(_ROW.finditer(text), enough + 1)) - SPARE_ROWS, most_rows)
    check_size(0, 0, cells=text.count(","))
    try:
        columns, rows, records = _contents(text.lstrip())
        names = [str(column["name"]) for column in columns]
        labels = [str(column.get("label", "")) for column in columns]
        uneven = next((at for at, row in enumerate(rows, 1) if not isinstance(row, list) or len(row) != len(names)), 0)
    except json.JSONDecodeError as error:
        raise InputError(f"The file starts like JSON, but is damaged or cut short: {error.msg}.") from None
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError("This is JSON, but not one CDISC Dataset-JSON data set. Save it as CSV.") from None
    if uneven:
        raise InputError(f"Row {uneven} does not have one value for each of the {len(names)} columns.")
    if records not in (None, len(rows), str(len(rows))):
        raise InputError(f"The file declares {records!s:.20} records but holds {len(rows):,}. It may be cut short.")
    cells = ([as_cell(value) for value in row] for row in (names, *rows))
    table = table_from_rows(enumerate(cells, 1), 1, most_rows, "row")
    labelled = [replace(column, label=label) for column, label in zip(table.columns, labels, strict=True)]
    return replace(table, columns=labelled, lines=table.lines - 1)


def _contents(text: str) -> tuple[list[Any], list[Any], Any]:
    """The columns, the rows, and how many there should be."""
    first, end = json.JSONDecoder().raw_decode(text)
    if "columns" in first:
        later = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
        return first["columns"], [*first.get("rows", []), *later], first.get("records")
    [group] = (first.get("clinicalData") or first["referenceData"])["itemGroupData"].values()
    return group["items"], group["itemData"], group.get("records")
