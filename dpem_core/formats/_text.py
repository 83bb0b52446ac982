"""Delimited text: its encoding and its separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from dpem_core import _limits
from dpem_core._errors import InputError, Question
from dpem_core.formats import _names
from dpem_core.formats._dataset_json import read_dataset_json
from dpem_core.formats._layout import SPARE_ROWS, Row, table_from_rows
from dpem_core.formats._options import FileOptions
from dpem_core.formats._table import Table, check_rows, check_size

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "mac_roman", "cp850", "cp932", "gbk", "big5", "cp949"]
_SEPARATORS = "\t;|,"  # a comma comes last, as it may be a decimal mark
_SAMPLE = 100_000
_LONGEST_LINE = 1_000_000


def read_text(content: bytes, options: FileOptions, most_rows: int) -> Table:
    text, notes = _decode(content, options.encoding)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"Line {line} has a NUL byte, so this is neither plain text nor a format that can be read.")
    if (opening := text.lstrip()[:1]) == "{" or re.match(r"\s*\[\s*[{\[]", text):
        return replace(read_dataset_json(text, most_rows), notes=tuple(notes))
    if opening == "<":
        raise InputError("This looks like a web page or XML, not a table. Save it as CSV or as an Excel workbook.")
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        text, separator = text[declared.end() :], declared[1]
    else:
        separator = _find_separator(text[:_SAMPLE])
    _check_extent(text, separator, most_rows)
    spanning: list[int] = []
    table = table_from_rows(_rows(text, separator, spanning), options.header_line, most_rows, "line", separator)
    if spanning:
        notes.append(f"A quoted value runs over several lines from line {spanning[0]}; they were read as one row.")
    return replace(table, notes=(*notes, *table.notes))


def _check_extent(text: str, separator: str, most_rows: int) -> None:
    """By counting, before any parsing, so that a file far past the limits is refused at once."""
    lines = text.count("\n") - text.count("\n\n") - text.count("\n\r\n") or text.count("\r")
    if lines - SPARE_ROWS > _limits.ROWS:  # a lower limit is left to the first rows parsed, as lines may be empty
        check_rows(lines, most_rows)
    check_size(0, 0, cells=text.count(separator) if separator != " " else 0)
    for start in range(0, len(text) - _LONGEST_LINE, _LONGEST_LINE):
        if text.find("\n", start, start + _LONGEST_LINE) < 0 and text.find("\r", start, start + _LONGEST_LINE) < 0:
            raise InputError(f"The file has a line longer than the limit of {_LONGEST_LINE:,} characters.")


def _decode(content: bytes, wanted: str | None) -> tuple[str, list[str]]:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    evens, odds = content[:2000:2].count(0), content[1:2000:2].count(0)
    if not marked and max(evens, odds) > len(content[:2000]) / 5 > 10 * min(evens, odds):
        marked = "utf-16-be" if evens > odds else "utf-16-le"
    try:
        return content.decode(wanted or marked or "utf-8"), []
    except LookupError:
        raise InputError(f"'{wanted}' is not an encoding. Try utf-8 or cp1252.") from None
    except UnicodeError:
        if wanted or marked:
            raise InputError(f"The file is not valid {wanted or marked} text. It may be cut short.") from None
    lossy = content.decode(errors="replace")
    if b"\0" in content:
        return lossy, []
    if len(re.findall(r"[^\x00-\x7f]", lossy)) > 4 * lossy.count("\ufffd"):
        line = lossy.count("\n", 0, lossy.index("\ufffd")) + 1
        raise Question(f"The file is UTF-8 but for a character on line {line}. Retype it.", "encoding", _CODE_PAGES)
    guess = _guess_code_page(content)
    try:
        text = content.decode(guess)
    except UnicodeError:
        raise Question("The file is not UTF-8, and its encoding is unclear.", "encoding", _CODE_PAGES) from None
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    return text, [
        f"The file is not UTF-8. It was read as {guess}, which gives '{example and example[0]}'. "
        "If that is misspelt, set the encoding."
    ]


def _guess_code_page(content: bytes) -> str:
    """Western European unless the text says otherwise: on a few accents, statistics do worse than that."""
    other_script = re.search(rb"[\x80-\xff]{3}", content)
    sign_in_a_word = re.search(rb"[A-Za-z][\x80-\x89\x8b\x8d\x8f\x90\x94\x9d\x9f\xb3\xb9][a-z]", content)
    if not other_script and not sign_in_a_word:
        return "cp1252"
    import charset_normalizer

    sample = b"\n".join(re.findall(rb"[^\r\n]*[\x80-\xff][^\r\n]*", content[:20_000]))
    best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _find_separator(sample: str) -> str:
    """The one that splits most lines into the same number of values, or else white space."""
    lines = [line for line in re.sub(r'"[^"]*"', "x", sample).splitlines() if line.strip()][:200]

    def agreement(separator: str) -> float:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return counts.most_common(1)[0][1] / len(lines) if counts else 0

    def familiar_names(separator: str) -> int:
        headers = (line.split(separator)[:50] for line in lines[:20] if separator in line)
        return max((sum(_names.is_known(name[:60]) for name in names) for names in headers), default=0)

    # A mark inside every row's text splits the rows as evenly as the separator does, but not the header.
    most = max(map(agreement, _SEPARATORS))
    rivals = [separator for separator in _SEPARATORS if agreement(separator) >= 0.8 * most]
    best = rivals[0] if len(rivals) == 1 else max(rivals, key=lambda one: (familiar_names(one), agreement(one)))
    spaced = Counter(len(line.split()) for line in lines if len(line.split()) > 1)
    return " " if spaced and agreement(best) < 0.3 * spaced.most_common(1)[0][1] / len(lines) else best


def _rows(text: str, separator: str, spanning: list[int]) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line:
                _check_quote(line, cells, separator)
                spanning.append(line)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Line {line} cannot be read: it has a very long value, or a quote that never closes."
        ) from None


def _check_quote(line: int, cells: list[str], separator: str) -> None:
    """A stray quote swallows the rows after it, which shows as whole rows inside one value."""
    for cell in cells:
        if any(part.count(separator) >= max(len(cells) - 1, 1) for part in cell.split("\n")[1:]):
            raise InputError(f"Line {line} opens a quote that swallows the rows after it. Close or remove the quote.")
