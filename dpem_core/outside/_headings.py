"""What a heading says of its numbers: their unit, the period that they cover, and per how many they are."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dpem_core.data._doubts import Doubt
from dpem_core.data._options import YEARS_IN
from dpem_core.formats import _names

_PER = re.compile(r"(?:\b(?:per|pro|pour|x)|/|×) ?(100[,. ]?000|100k|10[,. ]?000|1[,. ]?000|100)(?!\d)", re.IGNORECASE)
_SHORT = {"mo": "months", "mos": "months", "mth": "months", "yr": "years", "wk": "weeks", "py": "years"}
_LETTERS = {"d": "days", "w": "weeks", "m": "months", "y": "years"}  # only after a number, or in brackets
_COUNTS = {"half": 0.5, "one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "six": 6, "ten": 10, "twelve": 12}
_LARGEST_COUNT = 366  # of units in a period: more is a calendar year
# Of a heading whose column qualifies an estimate, and is not one.
LIMIT_WORDS = {"lower", "upper", "lo", "hi", "lcl", "ucl", "lci", "uci", "ci", "se", "sd", "err", "error", "conf"}


class Period(NamedTuple):
    length: float
    unit: str

    @property
    def years(self) -> float:
        return self.length * YEARS_IN[self.unit]

    def __str__(self) -> str:
        return f"a {self.unit[:-1]}" if self.length == 1 else f"{self.length:g} {self.unit}"


YEAR, QUARTER, HALF_YEAR = Period(1, "years"), Period(3, "months"), Period(6, "months")
_NAMED = {
    **{word: Period(1, unit) for word, unit in (("daily", "days"), ("weekly", "weeks"), ("monthly", "months"))},
    **dict.fromkeys(("annual", "yearly", "annum"), YEAR),
    **dict.fromkeys(("quarter", "quarterly", "qtr", "quartal", "trimestre"), QUARTER),
    **dict.fromkeys(("semiannual", "semester"), HALF_YEAR),
}


def _spaced(heading: str) -> str:
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", heading)


def per_in(heading: str) -> int:
    """Such as 1,000 for 'deaths per 1,000'."""
    if stated := _PER.search(_spaced(heading)):
        return int(re.sub(r"\D", "", stated[1].lower().replace("k", "000")))
    return 100 if re.search(r"%|per ?cent|\bpct\b", _spaced(heading), re.IGNORECASE) else 1


def periods_in(heading: str) -> list[Period]:
    """Such as '3 months', 'per day' or 'quarterly'."""
    text = re.sub(r"[(\[]([dwmy])[)\]]", r" 1 \1", _PER.sub(" ", _spaced(heading)))
    parts = re.findall(r"\d+(?:\.\d+)?|[^\W\d]+", text)
    words, found = [part if part[0].isdigit() else _names.key(part) for part in parts], []
    for before, word in zip(["", *words], words, strict=False):
        count = float(before) if before[:1].isdigit() else _COUNTS.get(before, 0)
        count *= count <= _LARGEST_COUNT
        unit = _names.unit_in(word) or _SHORT.get(word) or (_LETTERS.get(word) if count else None)
        if period := Period(1, unit) if unit else _NAMED.get(word):
            found.append(Period(period.length * (count or 1), period.unit))
    return found


def period_in(heading: str) -> Period | None:
    """The first that is not a year, since 'year' has many other uses."""
    found = periods_in(heading)
    return next((one for one in found if abs(one.years - 1) > 0.01), YEAR if found else None)


def unit_named(heading: str) -> str | None:
    units = {period.unit for period in periods_in(heading)}
    return units.pop() if len(units) == 1 else None


def unit_doubts(heading: str, named: str | None, unit: str | None) -> Iterator[Doubt]:
    if named and unit and named != unit:
        problem = f"The times are read as {unit}, as asked, although '{heading}' suggests {named}."
        yield Doubt("unit", problem, {f"they are {named}": {"unit": named}}, f"they are {unit}")
