"""A prior's own parameters, for the analyst."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from dpem_core._settings import Settings
from dpem_core.elicitation._sentences import has_effect_belief
from dpem_core.model._dpem import (
    DEFAULT_KNOTS,
    KnotRatePrior,
    SigmaPrior,
    acts_after_trial,
    covariate_drift,
    effect_drift,
)
from dpem_core.model.drifts._normal import NormalEffect
from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.model.drifts._random_walk import RandomWalkDrift
from dpem_core.model.drifts._waning import WaningEffect
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import check_still_there, workspace
from dpem_core.ui.elicit._hazard_belief import set_after_trial
from dpem_core.ui.elicit._priors import Editor
from dpem_core.ui.widgets import _basic as ui

_KNOT_MODES = {
    "default": "Ten expected in follow-up",
    "fixed": "Fixed rate",
    "learnt": "Learnt rate (gamma prior)",
    "sweep": "Rate chosen by LOO",
    "candidates": "Fixed candidate places",
}
_STEPS = {"skew_symmetric": "Skew-symmetric", "euler_maruyama": "Euler-Maruyama"}
_FORMS = {True: "Only after the trial", False: "During the trial too, as in the paper"}
_CODINGS = {"symmetric": "Symmetric", "control": "Against the control, as in the paper"}
_COVARIATE_DRIFTS = {"normal": "Normal", "waning": "Waning", "random_walk": "Random walk"}


def _fields(title: str, read: Callable[[], Any], change: Callable[[Any], object]) -> None:
    """An input for every number in the settings that `read` gives, and in those that they hold."""
    settings = read()

    def now() -> Any:
        check_still_there(type(found := read()) is type(settings))
        return found

    def set_field(name: str, value: Any) -> None:
        change(now().replace(**{name: value}))

    for name, value in settings:
        if isinstance(value, float | int) and not isinstance(value, bool):
            ui.number(f"{title}: {name}", value, partial(set_field, name), step=0.1, required=True)
        elif isinstance(value, Settings):
            _fields(f"{title} {name}", partial(lambda name: getattr(now(), name), name), partial(set_field, name))


def advanced(editor: Editor, trial: TrialSummary) -> None:
    model = editor.model
    drift, knots, steps, covariates = st.columns(4, gap="medium")
    with drift:
        ui.choice(
            "The belief acts",
            _FORMS,
            acts_after_trial(editor.own),
            partial(set_after_trial, editor),
            disabled=isinstance(editor.own.drift, PastTrialsDrift),
        )
        _fields("Drift", lambda: editor.own.drift, lambda new: editor.believe(drift=new))
        ui.number(
            "Pace κ after follow-up",
            editor.own.pace,
            lambda pace: editor.believe(pace=pace, hold_by=None),
            step=0.1,
            placeholder="From the year to hold by" if editor.own.hold_by else "Learnt: γσ²",
            help="The variance that the log hazard gains in a year.",
        )
        if model.arms == "joint":
            ui.choice("Coding of the arms", _CODINGS, model.coding, lambda coding: editor.change(coding=coding))
        if has_effect_belief(model):
            _fields("Effect", lambda: effect_drift(editor.model), lambda new: editor.change(effect_drift=new))
    with knots:
        _knots(editor, trial)
    with steps:
        learnt = isinstance(model.sigma, SigmaPrior)
        ui.choice(
            "Step size σ",
            {True: "Learnt (exponential prior)", False: "Fixed"},
            learnt,
            lambda on: editor.change(sigma=SigmaPrior() if on else 0.5),
        )
        if isinstance(model.sigma, SigmaPrior):
            _fields("Prior of σ", lambda: editor.model.sigma, lambda new: editor.change(sigma=new))
        else:
            ui.number("σ", model.sigma, lambda sigma: editor.change(sigma=sigma), step=0.1, required=True)
        ui.choice("Discretisation", _STEPS, model.discretisation, lambda kind: editor.change(discretisation=kind))
    with covariates:
        _covariates(editor, trial)


def _knots(editor: Editor, trial: TrialSummary) -> None:
    model = editor.model
    rate = float(f"{DEFAULT_KNOTS / trial.follow_up:.2g}")
    settings: dict[str, dict[str, Any]] = {
        "default": {},
        "fixed": {"knot_rate": rate},
        "learnt": {"knot_rate": KnotRatePrior(shape=7, rate=float(f"{7 / rate:.2g}"))},
        "sweep": {"knot_rate_sweep": tuple(float(f"{rate * by:.2g}") for by in (0.25, 0.5, 1, 2))},
        "candidates": {"candidate_knots": tuple(float(f"{t:.3g}") for t in np.linspace(0, trial.follow_up, 22)[1:-1])},
    }
    mode = "sweep" if model.knot_rate_sweep else "candidates" if model.candidate_knots else "default"
    mode = "learnt" if isinstance(model.knot_rate, KnotRatePrior) else "fixed" if model.knot_rate else mode
    cleared = {"knot_rate": None, "knot_rate_sweep": (), "candidate_knots": ()}
    ui.choice("Knots", _KNOT_MODES, mode, lambda new: editor.change(**cleared | settings[new]))
    if isinstance(model.knot_rate, KnotRatePrior):
        _fields("Prior of γ", lambda: editor.model.knot_rate, lambda new: editor.change(knot_rate=new))
    elif mode == "fixed":
        ui.number("Knots a year, γ", model.knot_rate, lambda new: editor.change(knot_rate=new), step=0.5, required=True)
    elif mode == "sweep":
        ui.number_list(
            "Rates to try, a year", model.knot_rate_sweep, lambda rates: editor.change(knot_rate_sweep=rates)
        )
        st.caption("LOO scores the fit to the trial. It cannot choose a drift, since drifts differ after the trial.")
    elif mode == "candidates":
        ui.number_list(
            "Candidate knots, years", model.candidate_knots, lambda times: editor.change(candidate_knots=times)
        )


def _covariates(editor: Editor, trial: TrialSummary) -> None:
    model, data = editor.model, workspace().project.data
    known = dict(data.covariates) if data else {}

    def choose(names: list[str]) -> None:
        editor.change(covariates=names, profile=None, covariate_drift=editor.model.covariate_drift if names else None)

    options = list(dict.fromkeys([*known, *model.covariates]))
    ui.bound(st.multiselect, "Adjust for", list(model.covariates), choose, options=options, placeholder="No covariates")
    if not model.covariates or not set(model.covariates) <= set(known):
        st.caption("Covariates are chosen on the Data page, under 'More ways to read the file'.")
        return
    fresh = {"normal": NormalEffect(), "waning": WaningEffect(start=trial.follow_up), "random_walk": RandomWalkDrift()}
    ui.choice(
        "Their drift",
        _COVARIATE_DRIFTS,
        covariate_drift(model).kind,
        lambda kind: editor.change(covariate_drift=fresh[kind]),
    )
    _fields("Covariates", lambda: covariate_drift(editor.model), lambda new: editor.change(covariate_drift=new))
    typical = {
        name: known[name].labels[0] if known[name].labels else float(np.median(known[name].values))
        for name in model.covariates
    }
    ui.choice(
        "Curves are for",
        {False: "The trial's patients, averaged", True: "One profile"},
        bool(model.profile),
        lambda one: editor.change(profile=typical if one else None),
    )

    def set_profile(name: str, value: Any) -> None:
        editor.change(profile={**(editor.model.profile or {}), name: value})

    for name, value in (model.profile or {}).items():
        if name in known and known[name].labels:
            ui.choice(
                ui.escaped(name),
                {label: label for label in known[name].labels},
                value,
                partial(set_profile, name),
                f"profile-{name}",
            )
        elif not isinstance(value, str):
            ui.number(ui.escaped(name), value, partial(set_profile, name), f"profile-{name}", required=True)
