"""SAS, Stata and SPSS files."""

import io
import re
from dataclasses import replace
from functools import partial
from typing import Any

from dpem_core._errors import Question
from dpem_core.formats._options import FileOptions, Wanted
from dpem_core.formats._table import Column, Table, as_cell, as_text, check_rows, check_size, table_from_frame

_DATE_FORMAT = re.compile("DATE|YY|MON|8601|TIME|^DT|^%-?t", re.IGNORECASE)


def read_statistical(content: bytes, kind: str, options: FileOptions, wanted: Wanted) -> Table:
    try:
        frame, about = _frame(content, kind, options, wanted.most_rows)
    except UnicodeError:
        if options.encoding:
            raise
        raise Question("The file's text is not UTF-8.", "encoding", ["cp1252", "cp1250", "cp1251", "cp932"]) from None

    def described(column: Column, name: str) -> Column:
        labels = {as_cell(code): as_cell(text) for code, text in about.variable_value_labels.get(name, {}).items()}
        codes = sorted(labels, key=lambda code: (isinstance(code, str), code))
        return replace(
            column,
            cells=[labels.get(cell, cell) for cell in column.cells],
            levels=[as_text(labels[code]) for code in codes],
            label=about.column_names_to_labels.get(name) or "",
        )

    check_rows(len(frame), wanted.most_rows)
    table = table_from_frame(frame)
    return replace(table, columns=list(map(described, table.columns, frame.columns)))


def _frame(content: bytes, kind: str, options: FileOptions, most_rows: int) -> tuple[Any, Any]:
    import pandas as pd
    import pyreadstat

    reader = partial(getattr(pyreadstat, f"read_{kind}"), encoding=options.encoding, row_limit=most_rows + 1)
    _, about = reader(io.BytesIO(content), metadataonly=True, row_limit=0)
    check_rows(rows := about.number_rows or 0, most_rows)  # a transport file does not say
    check_size(rows, about.number_columns)
    try:
        return reader(io.BytesIO(content))
    except (OverflowError, ValueError):  # one impossible date must not spoil the other columns
        frame, about = reader(io.BytesIO(content), disable_datetime_conversion=True)
    for name, shown in about.original_variable_types.items():
        if _DATE_FORMAT.search(shown or ""):
            try:
                frame[name] = reader(io.BytesIO(content), usecols=[name])[0][name]
            except (OverflowError, ValueError):
                if shown.upper().startswith("DT"):  # SAS's seconds, shown as a date
                    frame[name] = pd.to_datetime(frame[name], unit="s", origin="1960-01-01", errors="coerce")
    return frame, about
