"""Numbers at risk: from a file, or pasted as they stand under a figure."""

import re
from contextlib import suppress

import numpy as np

from dpem_core._errors import InputError
from dpem_core.formats import _names
from dpem_core.formats._files import is_text, read_table
from dpem_core.formats._numbers import numbers
from dpem_core.formats._options import FileOptions

_TIME = {"time", "times", "t", "trisk", "months", "month", "years", "year", "weeks", "days"}
_AT_RISK = {"nrisk", "atrisk", "n", "risk", "natrisk", "numberatrisk", "noatrisk", "nar"}
_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:E[-+]\d\d)?")
_THOUSANDS_IN_A_CELL = re.compile(r'(?<=[";\t])(\d\d?)[, \xa0\u2009\u202f](\d{3})(?=[";\t]|$)')

AtRisk = tuple[list[float], list[int]]


def read_at_risk(content: bytes, every: float | None = None) -> AtRisk:
    table = None
    with suppress(InputError):
        table = read_table(content, FileOptions())
    if table:
        found = [[c for c in table.columns if _names.key(c.name) in names] for names in (_TIME, _AT_RISK)]
        if all(found):
            table = table.take(~(found[0][0].missing() & found[1][0].missing()))
            times, counts = (numbers(table, table.column(one[0].name), None, []) for one in found)
            return _checked(times.tolist(), counts.tolist())
    if not is_text(content):
        columns = read_table(content, FileOptions(header_line=0)).columns
        rows = zip(*(np.array(column.texts())[column.codes] for column in columns), strict=True)
        return pasted_at_risk("\n".join(map("\t".join, rows)), every)
    return pasted_at_risk(content.decode("utf-16" if content[:2] == b"\xff\xfe" else "utf-8-sig", "replace"), every)


def pasted_at_risk(text: str, every: float | None = None) -> AtRisk:
    """A row of times over a row of numbers; two columns; or the numbers alone, printed `every` so often."""
    rows = [row for row in map(_trailing_numbers, text.splitlines()) if row]
    if len(rows) > 2 and all(len(row) == 1 for row in rows):
        rows = [[row[0] for row in rows]]
    elif len(rows) > 2 and all(len(row) == 2 for row in rows):
        rows = np.transpose(rows).tolist()
    if len(rows) == 1:
        if not every:
            raise InputError("Give a row of times above the numbers at risk, or say how often they are printed.")
        return _checked([every * number for number in range(len(rows[0]))], rows[0])
    if len(rows) != 2:
        raise InputError("Numbers at risk need one row of times and one row of numbers, for this arm alone.")
    times, counts = rows
    if len(counts) > len(times):
        raise InputError(f"There are {len(counts)} numbers at risk for {len(times)} times. Leave out the arm's name.")
    return _checked(times[: len(counts)], counts)  # a row often stops when nobody is left


def _trailing_numbers(line: str) -> list[float]:
    """Those after the row's label, without the numbers censored that some journals put in brackets."""
    line = re.sub(r"[(\[][^)\]]*[)\]]", " ", _THOUSANDS_IN_A_CELL.sub(r"\1\2", line).replace('"', " "))
    if re.search(r"\d[ \t\xa0]+\d", line):  # then a comma or a thin space groups thousands
        line = re.sub(r"(?<=\d)[,\u2009\u202f](?=\d{3}\b)", "", line)
    words = re.split(r"[\s,;:|]+", line.strip(" \t,;|-–.·"))
    label = max((at for at, word in enumerate(words) if not _NUMBER.fullmatch(word)), default=-1)
    return [float(word) for word in words[label + 1 :]]


def _checked(times: list[float], counts: list[float]) -> AtRisk:
    if odd := [count for count in counts if count % 1 or count < 0]:
        raise InputError(f"{odd[0]:g} at risk is no whole number. Patients cannot be rebuilt from weighted numbers.")
    if np.any(np.diff(times) <= 0):
        raise InputError("The times of the numbers at risk must increase. Give one arm's, with the times first.")
    return times, [int(count) for count in counts]
