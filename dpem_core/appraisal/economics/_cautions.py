"""What a reader must be told of the QALYs and costs."""

import numpy as np

from dpem_core.appraisal.economics._amounts import cohort
from dpem_core.appraisal.economics._economics import Economics

_CUT_SHORT = 0.05  # alive at the horizon
_MOVED = 0.002  # of a utility


def economic_cautions(economics: Economics) -> list[str]:
    appraisal, settings, found = economics.appraisal, economics.settings, []
    if economics.why_no_qalys():
        return []
    if not settings.own_model and settings.utilities.age_adjusted is None and not cohort(appraisal):
        found.append("Utilities are not adjusted for age, since the patients' age is not known.")
    horizon = appraisal.analysis.horizon
    alive = appraisal.remembered(
        ("left", *appraisal.chosen()),
        lambda: {arm: float(appraisal.states(arm).alive.survival(horizon).estimate) for arm in economics.arms},
    )
    if (most := max(alive.values())) > _CUT_SHORT and not settings.own_model:
        shortfall = " That overstates the shortfall." * (
            alive[economics.arms[0]] > _CUT_SHORT and bool(cohort(appraisal))
        )
        found.append(f"Up to {most:.0%} are alive at the horizon, and their later years are not counted.{shortfall}")
    for one, rows in economics.values.items():
        if (one.kind, one.key) == ("utility", "progressed") and rows[0] - rows[1:].mean() > _MOVED:
            found.append(
                f"Keeping the progressed utility below the progression-free one lowers its mean over the draws from "
                f"{rows[0]:.3f} to {rows[1:].mean():.3f}. Check their standard errors."
            )
    if not economics.why_no_net_benefit():
        over_draws = economics.arms[int(np.argmax(economics.benefits()[1:].mean(axis=0)))]
        if over_draws != economics.best:
            found.append(
                f"'{economics.best}' has the most net benefit at the estimates, but '{over_draws}' has on average over "
                "the draws, which the value of waiting starts from."
            )
    return found
