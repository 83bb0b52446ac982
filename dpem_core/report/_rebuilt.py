"""The checks on rebuilt arms."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dpem_core._endpoints import WORDS
from dpem_core.data._published import PublishedArm
from dpem_core.data._survival import SurvivalData
from dpem_core.figures._agreement import Agreement, agreement
from dpem_core.figures._published_checks import is_sampled
from dpem_core.figures._rebuilt_arms import rebuilt_data
from dpem_core.report._chart import GREY, Chart, Panel, Series, arm_colour
from dpem_core.report._listing import Heading, Listing


class Checked(NamedTuple):
    arm: PublishedArm
    data: SurvivalData
    found: Agreement
    median: float | None  # as published


def checked(arm: PublishedArm, median: float | None = None) -> Checked:
    data = rebuilt_data(arm)
    return Checked(arm, data, agreement(arm, data), median)


def check_table(arms: Sequence[Checked]) -> Listing:
    headings = [Heading("Arm"), Heading("Patients", ","), Heading("Events", ","), Heading("Published events", ",")]
    headings += [Heading(f"Median, {arms[0].arm.unit}", ".3g"), Heading("Published median", ".3g")]
    rows = [
        [arm.name, len(data.time), int(data.event.sum()), arm.events, found.median, median, found.largest_gap]
        for arm, data, found, median in arms
    ]
    note = "The gap is in height, before tied events are spread, and lets a drop be 1% of the time axis off."
    return Listing("Rebuilt against published", [*headings, Heading("Largest gap", ".1%")], rows, note)


def at_risk_table(arms: Sequence[Checked]) -> Listing:
    times = sorted({time for one in arms for time in one.arm.risk_times})
    rows = [
        [f"{arm.name}, {label}", *map(dict(zip(arm.risk_times, counts, strict=True)).get, times)]
        for arm, _, found, _ in arms
        for label, counts in (("published", arm.at_risk), ("rebuilt", found.at_risk))
        if arm.at_risk
    ]
    return Listing(
        "Numbers at risk", [Heading(arms[0].arm.unit.capitalize()), *(Heading(f"{t:g}", ",") for t in times)], rows
    )


def check_chart(arms: Sequence[Checked]) -> Chart:
    series = []
    for index, (arm, _, found, _) in enumerate(arms):
        digitised = Series("Digitised", arm.times, arm.survival, GREY, "line", width=4, faint=True)
        series.append(digitised if is_sampled(arm) else replace(digitised, kind="step"))
        series.append(Series(f"{arm.name}, rebuilt", found.times, found.survival, arm_colour(index), "step", width=1.8))
    label = arms[0].arm.unit.capitalize()
    return Chart(
        "Rebuilt over digitised",
        label,
        WORDS[None].survival.capitalize(),
        [Panel("", series)],
        y_range=(0, 1.02),
        percent_y=True,
    )
