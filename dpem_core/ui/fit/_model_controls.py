"""The baselines that the Fit page offers, and their own settings. A new model adds itself here."""

from typing import Any

from dpem_core.analysis._analysis import Model, priors_of
from dpem_core.baselines.models._mspline import MSpline
from dpem_core.baselines.models._parametric import FAMILY_LABELS, Parametric
from dpem_core.baselines.models._piecewise import Piecewise
from dpem_core.baselines.models._spline import Spline
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._edits import with_model

_OWN_CUTS = "Piecewise, own cut-points"


def offered_models(trial: TrialSummary) -> dict[str, Model]:
    models: list[Model] = [
        *(Parametric(kind=kind) for kind in FAMILY_LABELS),
        *(Spline(knots=k) for k in (1, 2, 3)),
        Piecewise(),
    ]
    models += [Piecewise(name=_OWN_CUTS, cuts=(float(f"{trial.follow_up / 2:.2g}"),)), MSpline()]
    priors = {model.name for model in priors_of(analysis())}
    return {model.name: model for model in (*models, *analysis().models) if model.name not in priors}


def own_setting(model: Model) -> None:
    def change(**changes: Any) -> None:
        workspace().edit(lambda old: with_model(old, model.replace(**changes)))

    if isinstance(model, MSpline):
        ui.number(
            ui.escaped(f"{model.name}: final knot, years"),
            model.final_knot,
            lambda year: change(final_knot=year),
            placeholder="The horizon",
        )
    elif isinstance(model, Piecewise) and model.cuts:
        ui.number_list(ui.escaped(f"{model.name}, years"), model.cuts, lambda cuts: change(cuts=cuts or model.cuts))
