"""What tells which patient a row is, so that two endpoints of one trial can be paired."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from dpem_core._arrays import Flags, Integers
from dpem_core.formats import _names
from dpem_core.formats._labels import canonical
from dpem_core.formats._table import Table, as_text

_ROWS_IN_A_FINGERPRINT = 500


@dataclass(frozen=True, eq=False)
class Identity:
    """It is no part of the data's checksum, so naming the patients outdates no fit."""

    table: str  # a fingerprint of the whole table
    lines: Integers  # zero for a patient who was rebuilt from a curve
    row_word: str
    ids: Integers | None = None  # a hash of each patient's name, which is not itself kept

    def of(self, chosen: Flags | Integers) -> "Identity":
        return replace(self, lines=self.lines[chosen], ids=None if self.ids is None else self.ids[chosen])

    def with_nobody(self, added: int) -> "Identity":
        ids = None if self.ids is None else np.pad(self.ids, (0, added))
        return replace(self, lines=np.pad(self.lines, (0, added)), ids=ids)


def identity(whole: Table, read: Table, id_column: str | None) -> Identity:
    """CDISC's USUBJID names a patient in any file. Another column does so only if the user says."""
    name = id_column or next((name for name in read.names if _names.key(name) == "usubjid"), None)
    ids = None
    if name and not (column := read.column(name)).missing().any():
        ids = np.array([_hashed(canonical(text).casefold()) for text in column.texts()], np.int64)[column.codes]
    return Identity(_fingerprint(whole), read.lines.astype(np.int64), read.row_word, ids)


def _hashed(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest(), "little", signed=True)


def _fingerprint(table: Table) -> str:
    step = max(len(table.lines) // _ROWS_IN_A_FINGERPRINT, 1)
    cells = [[one.name, *(as_text(one.cells[code]) for code in one.codes[::step])] for one in table.columns[:50]]
    return hashlib.sha256(ascii([len(table.lines), cells]).encode()).hexdigest()[:24]
