"""The controls for a belief about the treatment's effect."""

import math
from typing import Any

from dpem_core.elicitation import _terms as terms
from dpem_core.model._dpem import effect_drift
from dpem_core.model.drifts._base import DriftWithCentre
from dpem_core.model.drifts._normal import NormalEffect
from dpem_core.model.drifts._random_walk import RandomWalkDrift
from dpem_core.model.drifts._settling import factor_of
from dpem_core.model.drifts._waning import WaningEffect
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui.elicit._priors import Editor
from dpem_core.ui.elicit._stops import FACTORS, RATIOS, SPANS, factor_text
from dpem_core.ui.elicit._timing import usual_year
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._slider import slider

_EFFECTS = {"normal": "Settles at a level", "waning": "Wanes", "random_walk": "Lasts (random walk)"}


def effect_sliders(editor: Editor, trial: TrialSummary) -> None:
    def believe(effect: Any, factor: float | None = None) -> None:
        """A stated level is doubt that lasts, and needs a year to hold by."""
        model = editor.model
        lasting = model.after_trial and isinstance(effect, NormalEffect)
        if factor or lasting:
            spread = terms.spread_for_factor(factor or max(factor_of(effect), FACTORS[0]), lasting)
            effect = effect.replace(**spread) if isinstance(effect, NormalEffect) else effect.replace(sd=spread["sd"])
        paced = model.hold_by or (model.pace and isinstance(model.drift, DriftWithCentre))
        editor.change(
            effect_drift=effect, hold_by=usual_year(editor, trial) if lasting and not paced else model.hold_by
        )

    def change(factor: float | None = None, **changes: Any) -> None:
        believe(effect_drift(editor.model).replace(**changes), factor)

    fresh = {
        "normal": NormalEffect(sd=terms.sd_for_factor(2)),
        "waning": WaningEffect(start=math.ceil(trial.follow_up)),
        "random_walk": RandomWalkDrift(),
    }
    effect = effect_drift(editor.model)
    ui.choice("The treatment's effect", _EFFECTS, effect.kind, lambda kind: believe(fresh[kind]))
    if isinstance(effect, WaningEffect):
        slider(
            "The pull toward no effect grows from year",
            SPANS,
            effect.start,
            "{:g}".format,
            lambda year: change(start=year),
        )
    if isinstance(effect, NormalEffect):
        slider(
            "Most likely long-run hazard ratio",
            RATIOS,
            math.exp(effect.mean),
            "{:.2f}".format,
            lambda ratio: change(mean=math.log(ratio)),
        )
    if isinstance(effect, NormalEffect | WaningEffect):
        slider("The ratio could be off by", FACTORS, factor_of(effect), factor_text, change)
