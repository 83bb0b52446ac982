"""What a life table's numbers are: probabilities or rates, of dying or of surviving, per how many and in how long."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import Answers
from dpem_core._settings import Positive
from dpem_core.data._doubts import Doubt
from dpem_core.data._options import Unit
from dpem_core.formats import _names
from dpem_core.formats._numbers import numbers
from dpem_core.formats._table import Column, Table
from dpem_core.outside._age_groups import Ages
from dpem_core.outside._headings import QUARTER, YEAR, Period, per_in, period_in
from dpem_core.outside._roles import RoleOptions, without_per_cent

Measure = Literal["probability", "rate", "survival"]

_PLAUSIBLE = 8  # times above or below the reference, which spans every national table since 1900 at adult ages
_PLAUSIBLE_WHEN_OLD = 0.38, 3.2  # the same from age 85 to 95, where populations differ far less
_USUAL = 0.8  # of the reference: a recent table's
_OVER_THE_GROUP = re.compile(r"(?<![a-z\d])[n45] ?[qp] ?x", re.IGNORECASE)
_SAID = {
    "probability": "the probability of dying within {}",
    "rate": "a death rate, or hazard, for {}, and turned into a probability",
    "survival": "the probability of surviving {}",
}


class LifeTableOptions(RoleOptions):
    """Each is found from the file when it is left out."""

    measure: Measure | None = None
    unit: Unit | None = None  # of the period; or of a cohort's hazards by time
    period: Positive | Literal["group"] | None = None  # how many units each value covers
    per: Literal[1, 100, 1_000, 10_000, 100_000] | None = None


class Risks(NamedTuple):
    yearly: Floats  # the chance of dying within a year
    from_rates: bool
    doubts: list[Doubt]


def is_rate(name: str) -> bool:
    return bool({"mx", "nmx", "rate", "rates", "hazard", "haz"} & {_names.key(name), *_names.words(name)})


def is_over_the_group(name: str) -> bool:
    """As an abridged table's nqx is."""
    return _OVER_THE_GROUP.search(name) is not None


def death_risks(pair: Table, ages: Ages, options: LifeTableOptions, notes: list[str]) -> Risks:
    """From a table of ages and values."""
    column = pair.columns[1]
    percent = np.array([text.endswith("%") for text in column.texts()])
    values = numbers(pair, without_per_cent(column), options.decimal, notes)
    per = options.per or _per(column, ages.middle, values)
    values = values / np.where(percent[column.codes], 100, per)
    measure = options.measure or _measure(pair, ages.first, values)
    if measure == "rate":
        pair.refuse(column, (values < 0) | (values > 20), "but a death rate a year must lie between 0 and 20")
        risks = -np.expm1(-values)
    else:
        problem = (
            "but a probability must lie between 0 and 1. For per cent or per 1,000, say so in its name or set 'per'"
        )
        pair.refuse(column, (values < 0) | (values > 1), problem)
        risks = 1 - values if measure == "survival" else values
    period, doubts = _period(pair, ages, risks, measure, options)
    scale = f", per {per:,}" * (per > 1 and not percent.any())
    notes.append(f"'{column.name}' was read as {_SAID[measure].format(period or 'the whole age group')}{scale}.")
    return Risks(_yearly(risks, period, ages), measure == "rate", doubts)


def _yearly(risks: Floats, period: Period | None, ages: Ages) -> Floats:
    """With no period, each is for its whole age group."""
    return risks if period == YEAR else 1 - (1 - risks) ** (1 / (period.years if period else ages.width))


def _period(
    pair: Table, ages: Ages, risks: Floats, measure: Measure, options: LifeTableOptions
) -> tuple[Period | None, list[Doubt]]:
    """As the options say; or as the heading does, if the values bear it out."""

    def misfit(period: Period | None) -> float:
        return abs(float(np.log(_against_reference(ages.middle, _yearly(risks, period, ages), 70) / _USUAL)))

    def doubt(problem: str, *periods: Period | None) -> list[Doubt]:
        return [Doubt("period", problem, _as_answers(*periods), "")]

    column = pair.columns[1]
    named = period_in(f"{column.name} {column.label}")
    if options.period is not None:
        return None if options.period == "group" else Period(float(options.period), options.unit or "years"), []
    if options.unit:
        asked = named if named and named.unit == options.unit else Period(1, options.unit)
        rival = named or YEAR
        if rival != asked and (rival != YEAR or misfit(rival) < misfit(asked)):
            return asked, doubt(
                f"'{column.name}' is read as for {asked}, as asked, but seems to be for {rival}.", asked, rival
            )
        return asked, []
    if ages.grouped and measure != "rate":
        if is_over_the_group(column.name) or (named and named.years == np.median(ages.width)):
            return None, []
        if not named:
            likely, other = sorted([YEAR, None], key=misfit)
            problem = f"'{column.name}' was read as for {likely or 'the whole age group'}, which is not certain."
            return likely, doubt(problem, likely, other) if misfit(other) - misfit(likely) < 0.5 else []
    if named and named != YEAR:
        if misfit(named) < misfit(YEAR):
            return named, []
        problem = f"'{column.name}' speaks of {named}, but its values are more like a year's, and were read so."
        return YEAR, doubt(problem, YEAR, named)
    titled = None if named else period_in(" ".join(text for row in pair.above for text in row))
    # Years in a title are mostly those that the table was averaged over.
    if titled and misfit(titled) < misfit(YEAR) + (0.5 if titled.years < 1 else -0.5):
        return YEAR, doubt(f"'{column.name}' was read as for a year, but the title speaks of {titled}.", YEAR, titled)
    return YEAR, []


def _as_answers(*periods: Period | None) -> Answers:
    return {
        f"they are for {one or 'the whole age group'}": {"period": one.length, "unit": one.unit}
        if one
        else {"period": "group"}
        for one in periods
    }


def _per(column: Column, ages: Floats, values: Floats) -> int:
    """As its name says; unless the values are shares already, as they are in a cell that only shows per cent."""
    name = f"{column.name} {column.label}"
    per, years = per_in(name), (period_in(name) or YEAR).years
    if values.max() > 1:
        return per
    as_given, scaled = (abs(np.log(_against_reference(ages, values / one / years))) for one in (1, per))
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


def _against_reference(ages: Floats, risks: Floats, youngest: int = 55, oldest: int = 90) -> float:
    """The median ratio to a rough curve of human mortality, at the ages where populations differ least."""
    ratios = risks / (0.0005 + 0.00005 * np.exp(0.088 * ages))
    old = (ages >= youngest) & (ages <= oldest) & (risks < 1)
    return max(float(np.median(ratios[old] if old.any() else ratios)), 1e-9)


def mortality_doubts(first_age: int, risks: Floats) -> Iterator[Doubt]:
    ages = first_age + np.arange(len(risks), dtype=float)
    ratio, age = _against_reference(ages, risks), 70
    is_far = not 1 / _PLAUSIBLE < ratio < _PLAUSIBLE
    if not is_far and ages[0] <= 85 and ages[-1] >= 90:
        ratio, age = _against_reference(ages, risks, 85, 95), 90
        is_far = not _PLAUSIBLE_WHEN_OLD[0] < ratio < _PLAUSIBLE_WHEN_OLD[1]
    at = int(np.argmin(np.abs(ages - age)))
    seen = f"The life table gives a chance of {100 * risks[at]:.3g}% of dying in the year at age {ages[at]:g}"
    as_it_is = "the table is right as it is"
    if is_far:
        side = "above" if ratio > 1 else "below"
        yield Doubt("mortality", f"{seen}, far {side} any general population's.", _remedies(ratio), as_it_is)
    elif ages[0] <= 60 and ages[-1] >= 85 and risks[85 - first_age] < 2 * risks[60 - first_age]:
        yield Doubt("mortality", f"{seen}, and it does not rise with age as a population's does.", {}, as_it_is)


def _remedies(ratio: float) -> Answers:
    """Those that would bring a table that is this far from the reference near to it."""
    periods = Period(1, "days"), Period(1, "weeks"), Period(1, "months"), QUARTER, Period(5, "years")
    answers = _as_answers(*(one for one in periods if 1 / 2.5 < ratio / _USUAL / one.years < 2.5))
    if ratio > _PLAUSIBLE:
        return answers | {"they are per cent": {"per": 100}, "they are per 1,000": {"per": 1_000}}
    return answers | ({"they are plain shares": {"per": 1}} if ratio < 1 / _PLAUSIBLE else {})
