"""The ICER and the net benefit, with the plane and the acceptability curve."""

from typing import Any

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._incremental import (
    acceptability,
    against_control,
    fully_incremental,
    threshold_price,
)
from dpem_core.outcomes._curves import Quantity
from dpem_core.report._chart import GREY, Chart, Panel, Series, arm_colour
from dpem_core.report._listing import Heading, Listing
from dpem_core.report.appraisal._states import arm_table
from dpem_core.report.economics._words import (
    MONEY,
    at_threshold,
    basis,
    in_money,
    money,
    money_heading,
    note,
    ratio_in_words,
    weight_sentence,
)

_POINTS, _THRESHOLDS = 600, 61
_USUAL_THRESHOLD = 35_000


def icer_sentence(economics: Economics, arm: str) -> str:
    found, control = against_control(economics, arm), economics.arms[0]
    if found.standing == "ratio":
        return f"The ICER of {arm} against {control} is {ratio_in_words(economics, found)} a QALY."
    return {
        "saves": f"{arm} is cheaper and worse than {control}, with {ratio_in_words(economics, found)}.",
        "dominant": f"{arm} is dominant: it costs no more than {control}, and gives no fewer QALYs.",
        "dominated": f"{arm} is dominated: it costs no less than {control}, and gives no more QALYs.",
    }.get(found.standing, f"{arm} and {control} have the same costs and QALYs.")


def verdict(economics: Economics) -> str:
    chance = acceptability(economics, np.array([economics.settings.threshold]))[0, economics.arms.index(economics.best)]
    text = f"{economics.best} has the most net benefit {at_threshold(economics)}, and has in {chance:.0%} of the draws."
    if len(economics.arms) == 2:
        benefit = money(economics, economics.net_benefit(economics.arms[1]).interval())
        text += f" That of {economics.arms[1]} over {economics.arms[0]} is {benefit} a patient."
    return text


def price_sentences(economics: Economics) -> list[str]:
    """For each treated arm that has a drug's cost."""
    found, others = [], economics.arms[0] if len(economics.arms) == 2 else "the best of the other arms"
    for arm in (arm for arm in economics.arms[1:] if arm in economics.settings.costs.drug):
        if (price := threshold_price(economics, arm)) is None:
            continue
        found.append(
            f"Against {others}, {arm} just meets the threshold at a drug cost of {money(economics, price)} a year."
            if price >= 0
            else f"Against {others}, {arm} would not meet the threshold even if its drug were free."
        )
    return found


def cost_effectiveness_sentences(economics: Economics) -> list[str]:
    found = [icer_sentence(economics, arm) for arm in economics.arms[1:]]
    found += [] if economics.why_no_net_benefit() else [verdict(economics), *price_sentences(economics)]
    return [*found, *filter(None, [weight_sentence(economics)])]


def _at_the_maximum(economics: Economics) -> str:
    """A model's estimate at its maximum likelihood is not the mean of its draws."""
    ratios = [[against_control(economics, arm, flag) for flag in (False, True)] for arm in economics.arms[1:]]
    apart = [
        f"{drawn.arm}: {ratio_in_words(economics, drawn)}"
        for own, drawn in ratios
        if own.standing != drawn.standing or abs((drawn.ratio or 1) / (own.ratio or 1) - 1) > 0.002
    ]
    return f"From the means of the draws, against {economics.arms[0]}, it is for {'; '.join(apart)}." * bool(apart)


def incremental_table(economics: Economics) -> Listing:
    """In order of cost."""
    priced, rows = not economics.why_no_net_benefit(), []
    chances = acceptability(economics, np.array([economics.settings.threshold or 0]))[0]
    for one in fully_incremental(economics):
        row: list[Any] = [one.arm, economics.cost(one.arm).interval(), economics.qalys(one.arm).interval()]
        row += [ratio_in_words(economics, one), one.against or ""]
        if priced:
            is_control = one.arm == economics.arms[0]
            row += [None if is_control else economics.net_benefit(one.arm).interval()]
            row += [float(chances[economics.arms.index(one.arm)])]
        rows.append(row)
    headings = [Heading("Arm"), money_heading(economics, "Cost"), Heading("QALYs", ".2f"), Heading("ICER", "s")]
    headings += [
        Heading("Against"),
        *[money_heading(economics, "Net benefit"), Heading("Chance it is best", ".0%")] * priced,
    ]
    text = note(
        economics,
        "An ICER is a ratio of means, so it has no interval.",
        _at_the_maximum(economics),
        "An extendedly dominated arm is beaten by a mix of two others." * any(row[3].startswith("Ext") for row in rows),
        f"Net benefit is against {economics.arms[0]}, {at_threshold(economics)}." * priced,
        weight_sentence(economics),
    )
    title = "Fully incremental analysis" if len(economics.arms) > 2 else "Cost-effectiveness"
    return Listing(f"{title}, {basis(economics)}", headings, rows, text)


def cost_table(economics: Economics) -> Listing:
    """What each arm's cost is made of."""
    parts = {
        arm: {one._replace(arm=None).label: rows for one, rows in economics.cost_parts(arm).items()}
        for arm in economics.arms
    }
    names = list(dict.fromkeys(name for own in parts.values() for name in own))
    rows = [
        [
            arm,
            economics.cost(arm).interval(),
            *(Quantity(own[name], True).interval() if name in own else None for name in names),
        ]
        for arm, own in parts.items()
    ]
    headings = [money_heading(economics, "Cost"), *(Heading(name, MONEY) for name in names)]
    return arm_table(economics.appraisal, f"Costs {basis(economics)}", headings, rows, note(economics))


def plane(economics: Economics) -> Chart:
    qalys, costs = economics.increments
    shown = np.linspace(1, len(qalys) - 1, min(_POINTS // (len(economics.arms) - 1), len(qalys) - 1)).astype(int)
    series = [
        Series(arm, qalys[shown, at], costs[shown, at], arm_colour(at), "cloud")
        for at, arm in enumerate(economics.arms)
        if at
    ]
    across, up = (_span(one[shown, 1:]) for one in (qalys, costs))
    if (threshold := economics.settings.threshold) is not None:
        label = f"{money(economics, threshold)} a QALY"
        series.append(Series(label, across, threshold * np.array(across), GREY, dash="dash", width=1.5))
    x_label = "QALYs gained" + ", weighted" * (economics.weight != 1)
    title = f"Cost-effectiveness plane, against {economics.arms[0]}"
    return Chart(title, x_label, in_money(economics, "Extra cost"), [Panel("", series)], across, up, x_rule=0, y_rule=0)


def _span(values: Floats) -> tuple[float, float]:
    """With the origin."""
    low, high = min(float(values.min()), 0), max(float(values.max()), 0)
    margin = 0.05 * (high - low) or 1
    return low - margin, high + margin


def acceptability_chart(economics: Economics) -> Chart:
    threshold = economics.settings.threshold
    thresholds = np.linspace(0, 3 * (threshold or _USUAL_THRESHOLD), _THRESHOLDS)
    chances = acceptability(economics, thresholds)
    series = [Series(arm, thresholds, chances[:, at], arm_colour(at)) for at, arm in enumerate(economics.arms)]
    labels = in_money(economics, "What a QALY is worth"), "Chance of the most net benefit"
    ranges = (0, float(thresholds[-1])), (0, 1.02)
    return Chart("Acceptability", *labels, [Panel("", series)], *ranges, percent_y=True, x_rule=threshold)
