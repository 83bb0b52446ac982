"""What more follow-up would settle, and what that is worth."""

from typing import Any

from dpem_core._endpoints import WORDS
from dpem_core._errors import counted, years
from dpem_core.analysis._scenarios import judged_arms
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._later_data import still_followed
from dpem_core.appraisal.economics._waiting import (
    narrowing,
    number_treated,
    value_of_certainty,
    value_of_waiting,
    waits,
)
from dpem_core.report._chart import GREY, Chart, Panel, Series, arm_colour
from dpem_core.report._listing import Heading, Listing
from dpem_core.report.appraisal._words import horizon_of
from dpem_core.report.economics._words import at_threshold, in_money, money, money_heading, source_sentence

_TO_95 = 1.96


def _outcome(economics: Economics, arm: str) -> str:
    return f"{WORDS['overall'].gained} with {arm}" if len(economics.arms) > 1 else WORDS["overall"].mean


def settled_sentence(economics: Economics, arm: str) -> str:
    found = narrowing(economics.appraisal, wait := economics.settings.waiting.years)[arm]
    return (
        f"Following the trial for {years(wait)} more can settle about {found.settled:.0%} of the variance in "
        f"{_outcome(economics, arm)}, which should narrow its interval by {found.share:.0%}."
    )


def waiting_sentences(economics: Economics) -> list[str]:
    settled = [settled_sentence(economics, arm) for arm in judged_arms(economics.appraisal.overall)]
    return [*settled, *filter(None, [worth_sentence(economics)])]


def worth_sentence(economics: Economics) -> str:
    if economics.why_no_net_benefit():
        return ""
    wait = economics.settings.waiting.years
    value, certain = value_of_waiting(economics, wait), value_of_certainty(economics)
    if certain.value < 0.5:
        return f"The decision is so plain {at_threshold(economics)} that even certainty is worth nothing."
    worth, error, most = (money(economics, one) for one in (value.value, value.error, certain.value))
    text = (
        f"That wait has a chance of {value.turns:.0%} of turning the decision. It is worth {worth} a patient, with a "
        f"simulation error of {error}: {value.value / certain.value:.0%} of the {most} that certainty is worth."
    )
    if (treated := number_treated(economics.appraisal, wait)) is not None:
        text += f" For all who are treated after it, that is {money(economics, float(f'{value.value * treated:.3g}'))}."
    return text


def waiting_table(economics: Economics) -> Listing:
    appraisal, is_priced = economics.appraisal, not economics.why_no_net_benefit()
    narrowed = {wait: narrowing(appraisal, wait) for wait in waits(economics)}
    arms = list(next(iter(narrowed.values())))
    headings = [
        Heading("Wait"),
        *(Heading("Interval narrower by" + f": {arm}" * (len(arms) > 1), ".0%") for arm in arms),
    ]
    rows: list[list[Any]] = [[years(wait), *(one.share for one in own.values())] for wait, own in narrowed.items()]
    error = max(one.error for own in narrowed.values() for one in own.values())
    outcome, followed = WORDS["overall"].outcome(len(economics.arms) > 1), sum(still_followed(appraisal).values())
    notes = [
        f"The interval is the 95% one of {outcome} to {horizon_of(appraisal)}. Its narrowing has a simulation error "
        f"of up to {100 * error:.1f} points. The wait follows on {counted(followed, 'patient')}, who were alive when "
        "last seen, with none lost and none added."
    ]
    if is_priced:
        headings += [Heading("Chance the decision turns", ".0%"), money_heading(economics, "Value a patient")]
        headings += [money_heading(economics, "Its simulation error")]
        rows.append(["Certainty", *[1.0] * len(arms)])
        values = [(wait, value_of_waiting(economics, wait)) for wait in narrowed] + [(0, value_of_certainty(economics))]
        for row, (wait, value) in zip(rows, values, strict=True):
            row += [value.turns, value.value, value.error]
            if (treated := number_treated(appraisal, wait)) is not None:
                row.append(value.value * treated / 1e6)
        notes.append(f"Values are {at_threshold(economics)}, and leave out what the wait costs.")
        if (waiting := economics.settings.waiting).treated_a_year:
            headings.append(Heading(in_money(economics, "Value for all") + " million", ",.2f"))
            notes.append(
                f"All are the {waiting.treated_a_year:,g} treated a year, discounted, from the end of the wait to "
                f"{years(waiting.years_in_use)} from now."
            )
        notes.append(source_sentence(economics))
    return Listing(
        "The value of waiting" if is_priced else "What waiting would settle", headings, rows, " ".join(notes)
    )


def waiting_chart(economics: Economics) -> Chart:
    """Without costs, the narrowing. Bands are of simulation error."""
    times = [0, *waits(economics)]

    def line(label: str, at: int, points: list[tuple[float, float]]) -> Series:
        lower, upper = ([max(value + side * _TO_95 * error, 0) for value, error in points] for side in (-1, 1))
        return Series(label, times, [value for value, _ in points], arm_colour(at), "line", lower, upper)

    x_label, across = "Years more of follow-up", (0, times[-1])
    if economics.why_no_net_benefit():
        narrowed = [narrowing(economics.appraisal, wait) for wait in times]
        series = [line(arm, economics.arms.index(arm), [own[arm][:2] for own in narrowed]) for arm in narrowed[0]]
        title = f"How much narrower the interval of {WORDS['overall'].outcome(len(economics.arms) > 1)} should be"
        return Chart(title, x_label, "Narrower by", [Panel("", series)], across, (0, 1), percent_y=True)
    certain = value_of_certainty(economics).value
    series = [line("Waiting, with its simulation error", 0, [value_of_waiting(economics, wait)[:2] for wait in times])]
    series.append(Series("Certainty", across, [certain] * 2, GREY, dash="dash", width=1.5))
    y_label = in_money(economics, "Value a patient")
    return Chart("The value of waiting", x_label, y_label, [Panel("", series)], across, (0, 1.15 * certain or 1))
