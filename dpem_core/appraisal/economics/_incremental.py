"""Cost-effectiveness: the fully incremental analysis, acceptability, and the price that meets the threshold."""

from typing import Literal, NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.appraisal.economics._economics import Economics

Standing = Literal["cheapest", "ratio", "dominant", "dominated", "extendedly dominated", "saves", "equal"]
_NO_QALYS, _NO_MONEY = 1e-9, 1e-6


class Comparison(NamedTuple):
    """Of an arm `against` another. Under `saves` it is cheaper and worse, and the ratio is saved for each QALY lost."""

    arm: str
    against: str | None
    standing: Standing
    ratio: float | None = None


def compared(arm: str, against: str, qalys: float, cost: float) -> Comparison:
    qalys, cost = qalys * (abs(qalys) > _NO_QALYS), cost * (abs(cost) > _NO_MONEY)
    if qalys * cost > 0:
        return Comparison(arm, against, "ratio" if qalys > 0 else "saves", cost / qalys)
    return Comparison(arm, against, "equal" if qalys == cost else "dominant" if qalys > cost else "dominated")


def against_control(economics: Economics, arm: str, over_draws: bool = False) -> Comparison:
    """A ratio of the estimates, or of the means `over_draws`. They differ for a model at its maximum likelihood."""
    at = economics.arms.index(arm)
    qalys, cost = (float(one[1:, at].mean() if over_draws else one[0, at]) for one in economics.increments)
    return compared(arm, economics.arms[0], qalys, cost)


def fully_incremental(economics: Economics) -> list[Comparison]:
    qalys, costs = (dict(zip(economics.arms, one[0].tolist(), strict=True)) for one in economics.increments)
    return frontier(qalys, costs)


def frontier(qalys: dict[str, float], costs: dict[str, float]) -> list[Comparison]:
    """In order of cost. Each arm that is neither dominated nor beaten by a mix of two is set against the last such."""

    def step(arm: str, against: str) -> Comparison:
        return compared(arm, against, qalys[arm] - qalys[against], costs[arm] - costs[against])

    first, *rest = sorted(qalys, key=lambda arm: (round(costs[arm], 6), -qalys[arm]))
    found, kept = {first: Comparison(first, None, "cheapest")}, [first]
    for arm in rest:
        found[arm] = step(arm, kept[-1])
        if found[arm].standing != "ratio":
            continue
        while len(kept) > 1 and (found[arm].ratio or 0) < (found[kept[-1]].ratio or 0):
            beaten = kept.pop()
            found[beaten], found[arm] = Comparison(beaten, None, "extendedly dominated"), step(arm, kept[-1])
        kept.append(arm)
    return list(found.values())


def acceptability(economics: Economics, thresholds: Floats) -> Floats:
    """[threshold, arm]: the share of draws in which the arm has the most net benefit."""
    winners = [np.argmax(economics.benefits(float(threshold))[1:], axis=1) for threshold in thresholds]
    return np.array([np.bincount(one, minlength=len(economics.arms)) / len(one) for one in winners])


def threshold_price(economics: Economics, arm: str) -> float | None:
    """The drug's cost a year at which the arm just equals the best of the others. Below zero, no price would do.

    There is none with the user's own model, whose price is not known.
    """
    if economics.settings.own_model or (years := float(economics.amounts[arm].costed["drug"][0])) <= 0:
        return None
    benefits, at = economics.benefits()[0], economics.arms.index(arm)
    price = sum(one.mean for one in economics.inputs if (one.key, one.arm) == ("drug", arm))
    return price + float(benefits[at] - np.delete(benefits, at).max()) / years
