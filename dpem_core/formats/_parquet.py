"""Parquet files. Each column is converted by its own type, so that an odd one spoils no other."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from dpem_core.formats._options import FileOptions, Wanted
from dpem_core.formats._table import (
    EXACT_WHOLE,
    Column,
    Table,
    as_cell,
    as_text,
    check_rows,
    check_size,
    duration_column,
    number_cells,
    with_data,
)

Array = Any  # pyarrow's


def read_parquet(content: bytes, _: FileOptions, wanted: Wanted) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(content), pre_buffer=False)
    check_rows(rows := file.metadata.num_rows, wanted.most_rows)
    check_size(rows, file.metadata.num_columns)
    stored = file.read(use_threads=False)
    names = [as_text(as_cell(name)) for name in stored.column_names]
    columns = [_column(name, values.combine_chunks()) for name, values in zip(names, stored.columns, strict=True)]
    return with_data(Table(columns, np.arange(1, rows + 1), "row"))


def _column(name: str, values: Array) -> Column:
    import pyarrow as pa

    if isinstance(values.type, pa.BaseExtensionType):
        return _column(name, values.storage)
    if pa.types.is_dictionary(values.type):
        levels = tuple(as_text(cell) for cell in _cells(values.dictionary))
        return replace(_column(name, values.dictionary_decode()), levels=levels)
    if pa.types.is_duration(values.type):
        return duration_column(name, values.to_numpy(zero_copy_only=False))
    if pa.types.is_floating(values.type):
        values = pa.array(values.to_numpy(zero_copy_only=False).astype(float), from_pandas=True)
    try:
        coded = values.dictionary_encode(null_encoding="encode")
    except pa.ArrowNotImplementedError:  # such as lists
        coded = pa.array(_texts(values), pa.large_string()).dictionary_encode(null_encoding="encode")
    return Column(name, _cells(coded.dictionary), coded.indices.to_numpy())


def _cells(values: Array) -> list[Any]:
    import pyarrow as pa

    if pa.types.is_decimal(values.type):
        values = values.cast(pa.string()).cast(pa.float64())  # through text, which gives the nearest number
    if pa.types.is_floating(values.type) or pa.types.is_integer(values.type):
        numbers = values.to_numpy(zero_copy_only=False).astype(float)
        if pa.types.is_floating(values.type) or not np.any(np.abs(numbers) >= EXACT_WHOLE):
            return number_cells(numbers)
        return [as_cell(value) for value in values.to_pylist()]
    return [as_cell(text) for text in _texts(values)]


def _texts(values: Array) -> list[str | None]:
    import pyarrow as pa

    with suppress(pa.ArrowException):
        return values.cast(pa.large_string()).to_pylist()
    with suppress(pa.ArrowException, ValueError, OverflowError, KeyError):
        return [None if value is None else str(value) for value in values.to_pylist()]
    return [f"an unreadable {values.type}"] * len(values)
