"""A table, or the reason for refusing it, on its way from a reader's process: a line of JSON, and then plain arrays."""

import io
import json
from dataclasses import fields
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from dpem_core._errors import InputError, Question
from dpem_core.formats._table import Column, Table


def send(answer: Table | InputError, output: IO[bytes]) -> None:
    head: dict[str, Any]
    arrays: list[NDArray[Any]] = []
    if isinstance(answer, Question):
        head = {"question": [answer.problem, answer.option, answer.choices]}
    elif isinstance(answer, InputError):
        head = {"error": str(answer)}
    else:
        columns = [_fields(one, "cells", "codes") | {"cells": one.text_cells} for one in answer.columns]
        head = _fields(answer, "lines") | {"columns": columns}
        arrays.append(answer.lines)
        for one in answer.columns:
            arrays += [one.stored_numbers, one.codes.astype(np.min_scalar_type(len(one.cells)))]
    output.write(json.dumps(head).encode() + b"\n")
    for array in arrays:
        np.save(packed := io.BytesIO(), array, allow_pickle=False)  # numpy cannot write to a pipe
        output.write(packed.getbuffer())


def _fields(whole: Table | Column, *left_out: str) -> dict[str, Any]:
    return {field.name: getattr(whole, field.name) for field in fields(whole) if field.name not in left_out}


def received(content: bytes) -> Table:
    stream = io.BytesIO(content)
    head = json.loads(stream.readline())
    if "question" in head:
        raise Question(*head["question"])
    if "error" in head:
        raise InputError(head["error"])
    lines, columns = np.load(stream, allow_pickle=False), []
    for column in head["columns"]:
        numbers, codes = (np.load(stream, allow_pickle=False) for _ in range(2))
        cells = numbers.astype(object)
        cells[np.isnan(numbers)] = np.array(column["cells"], object)
        columns.append(Column(**column | {"cells": cells.tolist(), "codes": codes.astype(np.int64)}))
    return Table(**head | {"columns": columns, "lines": lines})
