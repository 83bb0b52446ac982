"""What leads the Decide page, and its tabs."""

from collections.abc import Callable

from dpem_core.analysis._results import Results
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._states import State
from dpem_core.report._listing import written
from dpem_core.report.appraisal._states import mean_sentence
from dpem_core.report.appraisal._summary import own_warnings
from dpem_core.report.appraisal._words import YEARS_IN, horizon_of, listed
from dpem_core.ui._session import appraisal_if_any
from dpem_core.ui.decide._base_case import base_case_view
from dpem_core.ui.decide._economics import economics_view
from dpem_core.ui.decide._exports import exports_view
from dpem_core.ui.decide._scenarios import scenarios_view
from dpem_core.ui.decide._sensitivity import sensitivity_view
from dpem_core.ui.decide._states import states_view
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._results import lead, notices


def summary(results: Results) -> None:
    if (appraisal := appraisal_if_any()) and len(appraisal.endpoints) > 1:
        ui.belief([_gains(appraisal) if len(appraisal.arms) > 1 else mean_sentence(appraisal, appraisal.arms[0])])
    else:
        lead()
    notices(results, own_warnings(appraisal) if appraisal else ())


def _gains(appraisal: Appraisal) -> str:
    def of(state: State) -> str:
        gains = [f"{written(appraisal.gain(state, arm).interval(), '.1f')} with {arm}" for arm in appraisal.arms[1:]]
        return f"{YEARS_IN[state]} gained are {listed(gains)}"

    text = f"Against {appraisal.arms[0]}, to {horizon_of(appraisal)} and undiscounted, {of('alive')}."
    if "progression" in appraisal.endpoints:
        text += f" The {of('progression_free')}."
    return text


def _doubts_view() -> None:
    views = {"Scenarios": scenarios_view, "Sensitivity to the prior": sensitivity_view}
    views[ui.switch("Show", list(views), "doubts-view")]()


VIEWS: dict[str, Callable[[], None]] = {
    "Base case": base_case_view,
    "States": states_view,
    "QALYs, costs and waiting": economics_view,
    "Scenarios and sensitivity": _doubts_view,
    "Export": exports_view,
}
