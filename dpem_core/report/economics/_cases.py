"""Whether the choice of curve changes the answer."""

import numpy as np

from dpem_core._errors import counted
from dpem_core._interval import Interval
from dpem_core.appraisal.economics._cases import cases, swings
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.outcomes._curves import Quantity
from dpem_core.report._chart import GREY, INK, Chart, Panel, Series
from dpem_core.report._check_charts import tornado
from dpem_core.report.appraisal._words import listed
from dpem_core.report.economics._words import at_threshold, in_money

_TURNED = "#D55E00"
_MOST_NAMED = 4


def _judged(economics: Economics) -> str:
    """The arm whose lead is the answer."""
    return economics.arms[1] if len(economics.arms) == 2 else economics.best


def _lead(economics: Economics, arm: str) -> Interval:
    """Over the best of the other arms."""
    benefits, at = economics.benefits(), economics.arms.index(arm)
    rival = int(np.argmax(np.where(np.arange(len(economics.arms)) == at, -np.inf, benefits[0])))
    return Quantity(benefits[:, at] - benefits[:, rival], True).interval()


def curve_sentence(economics: Economics, named: bool = True) -> str:
    if not (others := cases(economics)):
        return ""
    opening = f"{economics.best} has the most net benefit {at_threshold(economics)}"
    tried = counted(len(others), "other model or scenario").replace("model or scenarios", "models and scenarios")
    if not (turned := [f"'{case.name}'" for case in others if case.economics.best != economics.best]):
        return f"{opening}, and still has under {'all ' * (len(others) > 1) or 'the '}{tried}."
    which = f": {listed(turned)}" if named and len(turned) <= _MOST_NAMED else ""
    return f"{opening}, but the answer turns under {len(turned)} of the {tried}{which}."


def curve_chart(economics: Economics) -> Chart:
    arm, series = _judged(economics), []
    rows = [("As set", economics), *((case.name, case.economics) for case in cases(economics))]
    for row, (_, one) in enumerate(rows):
        estimate, lower, upper = _lead(one, arm)
        colour = INK if not row else GREY if one.best == economics.best else _TURNED
        label = f"{one.best} is best" if row else "As set"
        series.append(Series(label, [estimate], [row], colour, "points", [lower], [upper], legend=bool(row)))
    rival = economics.arms[0] if len(economics.arms) == 2 else "the best other arm"
    title = f"Net benefit of {arm} over {rival}, {at_threshold(economics)}"
    label = f"{in_money(economics, 'A patient')}. The answer turns at the line"
    return Chart(title, label, "", [Panel("", series)], x_rule=0, rows=[name for name, _ in rows])


def benefit_tornado(economics: Economics, arm: str) -> Chart:
    title = f"What moves the net benefit of {arm} over {economics.arms[0]}"
    label = f"{in_money(economics, 'Net benefit')}. Inputs span 95%, or else ±20%"
    return tornado(swings(economics, arm), float(economics.net_benefit(arm).estimate), title, label)
