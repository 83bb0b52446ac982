"""Choosing the kind of belief about the hazard, and when it acts."""

from dataclasses import replace
from typing import Any

from dpem_core.elicitation._terms import with_spread_restated
from dpem_core.model.drifts._normal import NormalEffect
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui.elicit._drift_controls import CONTROLS, Controls
from dpem_core.ui.elicit._priors import Editor
from dpem_core.ui.widgets import _basic as ui


def _controls_of(drift: Any) -> Controls | None:
    return next((controls for controls in CONTROLS if controls.is_for(drift)), None)


def hazard_sliders(editor: Editor, trial: TrialSummary) -> None:
    drift = editor.own.drift
    offered, own = {controls.label: controls for controls in CONTROLS}, _controls_of(drift)
    labels = {label: label for label in offered}
    ui.choice("In the long run, the risk", labels, own and own.label, lambda new: offered[new].begin(editor, trial))
    if own:
        own.sliders(replace(editor, is_for=own.is_for), drift, trial)


def set_after_trial(editor: Editor, after_trial: bool) -> None:
    """Stated ranges are kept. Wobble as narrow as a lasting belief's would stop the fit from following the trial."""

    def restated(drift: Any) -> Any:
        return controls.restated(drift, after_trial) if (controls := _controls_of(drift)) else drift

    model, effect = editor.model, editor.model.effect_drift
    editor.change(
        after_trial=after_trial,
        drift=restated(model.drift),
        effect_drift=with_spread_restated(effect, after_trial) if isinstance(effect, NormalEffect) else effect,
        arm_beliefs=[own.replace(drift=restated(own.drift)) for own in model.arm_beliefs],
    )
