"""Workbooks and statistical packages' files, read in a process of their own.

Their readers are native code that a damaged file can crash, or that a small file can make ask for all the memory.
Run as a module, this takes a line of settings and then the file on standard input, and writes the table as JSON.
"""

import contextlib
import json
import sys
import warnings
from typing import Any

from dpem_core import _limits
from dpem_core._errors import InputError, Question
from dpem_core.formats._options import FileOptions, Wanted
from dpem_core.formats._packages import read_parquet, read_statistical
from dpem_core.formats._r_files import read_r
from dpem_core.formats._spreadsheets import read_workbook

_READERS = {"workbook": read_workbook, "r": read_r, "parquet": read_parquet}


def _answer(content: bytes, kind: str, options: FileOptions, wanted: Wanted) -> dict[str, Any]:
    try:
        if kind in _READERS:
            table = _READERS[kind](content, options, wanted)
        else:
            table = read_statistical(content, kind, options, wanted)
    except Question as question:
        return {"question": [question.problem, question.option, question.choices]}
    except InputError as error:
        return {"error": str(error)}
    columns = [vars(column) | {"codes": column.codes.tolist()} for column in table.columns]
    return vars(table) | {"columns": columns, "lines": table.lines.tolist()}


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can cap memory
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_limits.READER_MEMORY_BYTES, _limits.READER_MEMORY_BYTES))
    warnings.simplefilter("ignore")
    kind, options, wanted = json.loads(sys.stdin.buffer.readline())
    json.dump(_answer(sys.stdin.buffer.read(), kind, FileOptions(**options), Wanted(*wanted)), sys.stdout)
