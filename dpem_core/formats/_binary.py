"""Workbooks and statistical packages' files, read in a process of their own.

Their readers are native code that a damaged file can crash, or that a small file can make ask for all the memory.
Run as a module, this takes a line of settings and then the file on standard input, and writes the table.
"""

import contextlib
import json
import sys
import warnings

from dpem_core import _limits
from dpem_core._errors import InputError
from dpem_core.formats._handover import send
from dpem_core.formats._options import FileOptions, Wanted
from dpem_core.formats._packages import read_statistical
from dpem_core.formats._parquet import read_parquet
from dpem_core.formats._r_files import read_r
from dpem_core.formats._spreadsheets import read_workbook
from dpem_core.formats._table import Table

_READERS = {"workbook": read_workbook, "r": read_r, "parquet": read_parquet}


def _answer(content: bytes, kind: str, options: FileOptions, wanted: Wanted) -> Table | InputError:
    try:
        if kind in _READERS:
            return _READERS[kind](content, options, wanted)
        return read_statistical(content, kind, options, wanted)
    except InputError as error:
        return error


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can cap memory
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_limits.READER_MEMORY_BYTES, _limits.READER_MEMORY_BYTES))
    warnings.simplefilter("ignore")
    kind, options, wanted = json.loads(sys.stdin.buffer.readline())
    send(_answer(sys.stdin.buffer.read(), kind, FileOptions(**options), Wanted(*wanted)), sys.stdout.buffer)
