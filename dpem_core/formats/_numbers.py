"""Numbers as people write them."""

import re

import numpy as np

from dpem_core._arrays import Flags, Floats
from dpem_core._errors import InputError, Question
from dpem_core.formats._table import Cell, Column, Table, is_missing

_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_SPELLINGS = {
    "point": re.compile(rf"[-+]?(?:[1-9]\d{{0,2}}(?:,\d{{3}})+(?:\.\d*)?|\d+\.?\d*|\.\d+){_EXPONENT}"),
    "comma": re.compile(rf"[-+]?(?:[1-9]\d{{0,2}}(?:\.\d{{3}})+(?:,\d*)?|\d+,?\d*|,\d+){_EXPONENT}"),
}
_OTHER_MARK = {"point": "comma", "comma": "point"}
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?")


def numbers(table: Table, column: Column, decimal: str | None, notes: list[str], counts: bool = False) -> Floats:
    """The column's values. Any that is not a number is refused, with its line. `counts` seldom have decimals."""
    values = maybe_numbers(table, column, decimal, notes, counts)
    table.refuse(column, ~np.isfinite(values), "which is not a number" + f" with a decimal {decimal}" * bool(decimal))
    return values


def maybe_numbers(table: Table, column: Column, decimal: str | None, notes: list[str], counts: bool = False) -> Floats:
    """The column's values, with NaN for any that is not a number."""
    texts = list(map(_plain, column.text_cells))

    def with_mark(mark: str) -> Floats:
        values = column.stored_numbers.copy()
        values[np.isnan(values)] = _read(texts, mark)
        return values[column.codes]

    point = with_mark("point")
    if decimal == "point" or not any("," in str(text) or "." in str(text) for text in texts):
        return point
    comma = with_mark("comma")
    if decimal is None:
        decimal = _decimal_mark(table, column, point, comma, notes, counts)
    return point if decimal == "point" else comma


def _plain(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = cell.replace("−", "-").removeprefix("'")
    text = text[2:-1] if text.startswith('="') else text  # a spreadsheet's way of keeping text
    return re.sub("[ '’]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text


def _read(cells: list[Cell], decimal: str) -> Floats:
    matches = _SPELLINGS[decimal].fullmatch
    thousands = "," if decimal == "point" else "."
    return np.array(
        [
            (float(cell.replace(thousands, "").replace(",", ".")) if matches(cell) else np.nan)
            if isinstance(cell, str)
            else cell
            for cell in cells
        ],
        float,
    )


def _decimal_mark(table: Table, column: Column, point: Floats, comma: Floats, notes: list[str], counts: bool) -> str:
    """Most columns can be read in only one way. One such as 1,478 or 1.478 needs the rest of the file."""
    only_point = np.isnan(comma) & ~np.isnan(point)
    only_comma = np.isnan(point) & ~np.isnan(comma)
    if only_point.any() and only_comma.any():
        rarer = only_comma if only_comma.sum() <= only_point.sum() else only_point
        table.refuse(column, rarer, "whose decimal mark differs from the rest of the column")
    either = np.abs(point - comma) > 0
    if only_point.any() or only_comma.any() or not either.any():
        if only_point.any() != only_comma.any() and either.any():
            _refuse_stray_mark(table, column, either, (point if only_point.any() else comma), np.minimum(point, comma))
        return "comma" if only_comma.any() else "point"
    example = str(column.cells[column.codes[np.argmax(either)]])
    mark = "comma" if "," in example else "point"
    # A decimal mark is in nearly every value. A thousands mark leaves the smaller ones bare.
    is_decimal = either.mean() > 0.8 and not counts and not _other_mark_is_used(table, mark)
    if mark == "point" and (is_decimal or table.separator == "," or table.has_decimal_point):
        return "point"
    if mark == "comma" and (table.has_decimal_point or (either.mean() < 0.5 and table.separator == ",")):
        notes.append(f"In '{column.name}' the comma was read as a thousands mark, as in '{example}'.")
        return "point"
    if mark == "comma" and is_decimal and table.separator != ",":
        notes.append(f"In '{column.name}' the comma was read as a decimal mark, as in '{example}'.")
        return "comma"
    problem = (
        f"On {table.first(either)}, '{column.name}' has '{example}', where the {mark} may mark decimals or thousands."
    )
    raise Question(f"{problem} Which is the decimal mark?", "decimal", ["point", "comma"])


def _other_mark_is_used(table: Table, mark: str) -> bool:
    """Whether some column starts with numbers that can only have the other decimal mark."""
    for column in table.columns:
        cells = [_plain(cell) for cell in column.cells[:200] if not is_missing(cell)]
        if np.isnan(_read(cells, mark)).any() and not np.isnan(_read(cells, _OTHER_MARK[mark])).any():
            return True
    return False


def _refuse_stray_mark(table: Table, column: Column, either: Flags, chosen: Floats, smaller: Floats) -> None:
    """Among 2.5 and 7.25, a typed 1,478 is more likely a slip than a value hundreds of times the rest."""
    as_thousands = either & (chosen > smaller)
    rest = chosen[~as_thousands & ~np.isnan(chosen)]
    if np.abs(rest).max() < 100:
        table.refuse(column, as_thousands, "whose decimal mark differs from the rest of the column")


def if_numbers(table: Table, column: Column, decimal: str | None) -> Floats | None:
    """For a column that is only being looked at: its values, if all that it has are plainly numbers."""
    present = [cell for cell in column.cells[:20] if not is_missing(cell)]
    if not present or any(isinstance(cell, str) and re.search("[a-df-zA-DF-Z:/]", cell) for cell in present):
        return None
    try:
        values = maybe_numbers(table, column, decimal, [])
    except InputError:
        return None
    return values if np.all(np.isfinite(values) | column.missing()) else None
