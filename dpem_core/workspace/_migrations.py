"""Bringing a project from each older format to the next. Its stored draws are never changed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dpem_core.analysis._analysis import is_flexible
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.data._rounding import find_rounding
from dpem_core.trial._summary import ArmSummary, TrialSummary, summarise
from dpem_core.workspace._project import Fitted, Project

_OLD_ROUNDING = (
    "This fit was saved by a version that made less allowance for rounded or tied times, and may be off. "
    "To refit it, change the seed."
)


def _from_format_1(project: Project) -> Project:
    """It carried a short arm's Kaplan-Meier curve on flat, and knew little of rounding."""
    if project.data is None:
        return replace(project, trial=project.trial and _with_own_periods(project.trial))
    grid, largest_tie, visits = find_rounding(project.data)

    def flagged(one: Fitted) -> Fitted:
        if not (grid or ((largest_tie or visits) and is_flexible(one.inputs.model, one.inputs.horizon))):
            return one
        return one._replace(fits=tuple(replace(fit, warnings=(*fit.warnings, _OLD_ROUNDING)) for fit in one.fits))

    return replace(project, trial=summarise(project.data), fitted=tuple(map(flagged, project.fitted)))


def _with_own_periods(trial: TrialSummary) -> TrialSummary:
    """Without the patients, the limits are those of the curve's band, which are a little wide."""

    def corrected(arm: ArmSummary) -> ArmSummary:
        carried = trial.follow_up - trial.observed_until(arm.name)
        if not carried:
            return arm
        lower, upper = (float(np.trapezoid(limit, arm.times)) for limit in (arm.lower, arm.upper))
        return arm.replace(mean_survival=(arm.mean_survival[0] - carried * arm.survival[-1], lower, upper))

    return trial.replace(arms=tuple(map(corrected, trial.arms)))


def _from_format_2(project: Project) -> Project:
    """It is a project of one endpoint. It did not keep who is who, so its file is read again when another is added."""
    return replace(project, others=(), appraisal=AppraisalSettings())


MIGRATIONS: dict[int, Callable[[Project], Project]] = {1: _from_format_1, 2: _from_format_2}
