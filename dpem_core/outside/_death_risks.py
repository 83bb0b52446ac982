"""What a life table's numbers are: probabilities or rates, of dying or of surviving, and per how many."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.data._doubts import Doubt
from dpem_core.data._options import TableOptions, Unit
from dpem_core.formats import _names
from dpem_core.formats._numbers import numbers
from dpem_core.formats._table import Column, Table, as_text

Measure = Literal["probability", "rate", "survival"]

_PER = re.compile(r"(?:per|pro|pour|/|[x×]) ?(100(?:[,. ]?000)|1[,. ]?000|100)\b", re.IGNORECASE)
_PLAUSIBLE = 8  # times above or below the reference, which spans every national table since 1900 at adult ages
_SAID = {
    "probability": "the probability of dying within the year",
    "rate": "a death rate, or hazard, and turned into a probability",
    "survival": "the probability of surviving the year",
}


class LifeTableOptions(TableOptions):
    """Each is found from the file when it is left out."""

    measure: Measure | None = None
    unit: Unit | None = None  # of a cohort's hazards by time
    per: Literal[1, 100, 1_000, 100_000] | None = None


def is_rate(name: str) -> bool:
    return bool({"mx", "rate", "rates", "hazard", "haz"} & {_names.key(name), *_names.words(name)})


def death_risks(pair: Table, ages: Floats, options: LifeTableOptions, notes: list[str]) -> tuple[Floats, bool]:
    """The chance of dying within a year, from a table of ages and values; and whether those were rates."""
    column = pair.columns[1]
    percent = np.array([text.endswith("%") for text in column.texts()])
    cells = [as_text(cell)[:-1].strip() if has else cell for cell, has in zip(column.cells, percent, strict=True)]
    values = numbers(pair, replace(column, cells=cells), options.decimal, notes)
    per = options.per or _per(column, ages, values)
    values = values / np.where(percent[column.codes], 100, per)
    measure = options.measure or _measure(pair, ages, values)
    scale = f", per {per:,}" * (per > 1 and not percent.any())
    notes.append(f"'{column.name}' was read as {_SAID[measure]}{scale}.")
    if measure == "rate":
        pair.refuse(column, (values < 0) | (values > 20), "but a death rate a year must lie between 0 and 20")
        return -np.expm1(-values), True
    problem = "but a probability must lie between 0 and 1. For per cent or per 1,000, say so in its name or set 'per'"
    pair.refuse(column, (values < 0) | (values > 1), problem)
    return 1 - values if measure == "survival" else values, False


def _per(column: Column, ages: Floats, values: Floats) -> int:
    """As its name says; unless the values are shares already, as they are in a cell that only shows per cent."""
    name = f"{column.name} {column.label}"
    stated = _PER.search(name)
    per = int(re.sub(r"\D", "", stated[1])) if stated else 100 if re.search("%|per ?cent", name, re.IGNORECASE) else 1
    if values.max() > 1:
        return per
    as_given, scaled = (abs(np.log(_against_reference(ages, values / one))) for one in (1, per))
    return 1 if as_given < scaled or "surviv" in name.lower() else per


def _measure(pair: Table, ages: Floats, values: Floats) -> Measure:
    column = pair.columns[1]
    name = f"{column.name} {column.label}"
    young = values[ages < 80]
    falls_with_age = len(young) > 1 and young.min() > 0.7 and values[np.argmin(ages)] > values[np.argmax(ages)]
    if "surviv" in name.lower() or _names.key(column.name) == "px" or falls_with_age:
        return "survival"
    if _names.with_role("risk", [column.name, *_names.words(name)]):
        return "probability"
    title = " ".join(text for row in pair.above for text in row).lower()
    titled = re.search(r"(death|mortality|hazard) rates?|\bmx\b", title) and not re.search("probabilit|qx", title)
    over_one_when_old = values.max() > 1 and ages[values > 1].min() > 95
    return "rate" if is_rate(name) or titled or over_one_when_old else "probability"


def _against_reference(ages: Floats, risks: Floats) -> float:
    """The median ratio to a rough curve of human mortality, at the ages where populations differ least."""
    reference = 0.0005 + 0.00005 * np.exp(0.088 * ages)
    old = (ages >= 55) & (ages <= 90)
    return max(float(np.median((risks / reference)[old if old.any() else slice(None)])), 1e-9)


def mortality_doubts(first_age: int, risks: Floats) -> Iterator[Doubt]:
    ages = first_age + np.arange(len(risks), dtype=float)
    ratio = _against_reference(ages, risks)
    at = int(np.argmin(np.abs(ages - 70)))
    seen = f"The life table gives a chance of {100 * risks[at]:.3g}% of dying in the year at age {ages[at]:g}"
    as_it_is = "the table is right as it is"
    if not 1 / _PLAUSIBLE < ratio < _PLAUSIBLE:
        scales = {"they are per cent": {"per": 100}, "they are per 1,000": {"per": 1_000}}
        answers = scales if ratio > 1 else {"they are plain shares": {"per": 1}}
        side = "above" if ratio > 1 else "below"
        yield Doubt("mortality", f"{seen}, far {side} any general population's.", answers, as_it_is)
    elif ages[0] <= 60 and ages[-1] >= 85 and risks[85 - first_age] < 2 * risks[60 - first_age]:
        yield Doubt("mortality", f"{seen}, and it does not rise with age as a population's does.", {}, as_it_is)
