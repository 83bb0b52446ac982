"""Any supported file to a table. The format is told from the content, not from the name."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from dpem_core import _limits
from dpem_core._errors import InputError
from dpem_core.formats._dataset_json import inflated, is_compressed_json
from dpem_core.formats._handover import received
from dpem_core.formats._options import FileOptions, Wanted
from dpem_core.formats._table import Table, check_rows
from dpem_core.formats._text import read_text

EXTENSIONS = [
    *("csv", "tsv", "txt", "dat", "xlsx", "xlsm", "xlsb", "xls", "ods", "parquet", "json", "ndjson"),
    *("dsjc", "sas7bdat", "xpt", "dta", "sav", "zsav", "rda", "rdata", "rds"),
]

_FORMATS: list[tuple[str, str, tuple[bytes, ...]]] = [
    ("workbook", "a workbook", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")),
    ("sas7bdat", "a SAS data set", (bytes(12) + b"\xc2\xea\x81\x60",)),
    ("xport", "a SAS transport file", (b"HEADER RECORD*******LIB",)),
    ("dta", "a Stata file", (b"<stata_dta>", *(bytes([v, order, 1]) for v in range(104, 116) for order in (1, 2)))),
    ("sav", "an SPSS file", (b"$FL2", b"$FL3")),
    ("parquet", "a Parquet file", (b"PAR1\x15",)),
    ("r", "an R file", (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0", b"A\n2\n", b"A\n3\n")),
    ("r", "a compressed R file", (b"\x1f\x8b", b"\xfd7zXZ", *(b"BZh%d1AY" % level for level in range(1, 10)))),
]


def read_bytes(path: Path, limit: int = _limits.FILE_BYTES) -> bytes:
    try:
        if re.search(r"[\b\t\n\f\r]", str(path)) and not os.path.isfile(path):
            raise InputError(
                f"There is no file {str(path)!r}. In double quotes a backslash starts a code, such as \\t for a tab: "
                "write a Windows path with forward slashes."
            )
        if not path.is_file():
            raise InputError(f"There is no file '{path}'.")
        check_file_size(path.stat().st_size, limit)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"The file '{path}' cannot be read: {error.strerror}.") from None


def check_file_size(size: int, limit: int = _limits.FILE_BYTES) -> None:
    if size > limit:
        raise InputError(f"The file is {size / 2**20:,.0f} MB, and the limit is {limit // 2**20:,} MB.")


def is_text(content: bytes) -> bool:
    return not is_compressed_json(content) and not any(content.startswith(marks) for *_, marks in _FORMATS)


def read_table(
    content: bytes, options: FileOptions, most_rows: int | None = None, columns: Iterable[str] = ()
) -> Table:
    """A file far over `most_rows` is refused by a count, unparsed. The `columns` that a user named may pick a sheet."""
    check_file_size(len(content))
    wanted = Wanted(most_rows or _limits.ROWS, tuple(dict.fromkeys(columns)))
    table = _read(content, options, wanted)
    check_rows(len(table.lines), wanted.most_rows)
    return table


def _read(content: bytes, options: FileOptions, wanted: Wanted) -> Table:
    if is_compressed_json(content):
        return read_text(inflated(content), options, wanted.most_rows)
    for kind, description, marks in _FORMATS:
        if content.startswith(marks):
            return _read_apart(content, kind, description, options, wanted)
    return read_text(content, options, wanted.most_rows)


def _read_apart(content: bytes, kind: str, description: str, options: FileOptions, wanted: Wanted) -> Table:
    settings = json.dumps([kind, options.model_dump(include=set(FileOptions.model_fields)), wanted])
    # -P keeps the working folder off the import path; one BLAS thread keeps the address space small.
    command = [sys.executable, "-P", "-m", "dpem_core.formats._binary"]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    try:
        done = subprocess.run(
            command,
            input=f"{settings}\n".encode() + content,
            capture_output=True,
            env=environment,
            timeout=_limits.READER_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"Reading the file took over the limit of {_limits.READER_SECONDS} s. Save it as CSV."
        ) from None
    if done.returncode and re.search(b"MemoryError|memory allocation|Cell limit", done.stderr):
        raise InputError(
            f"Reading the file needs more than the limit of {_limits.READER_MEMORY_BYTES // 2**30} GB of memory. "
            "Remove stray cells far from the table, or save it as CSV."
        )
    if done.returncode:
        raise InputError(
            f"The file starts like {description} but cannot be read. It may be damaged, or have a password."
        )
    return received(done.stdout)
