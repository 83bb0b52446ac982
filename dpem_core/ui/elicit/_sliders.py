"""Sliders in the expert's terms, for every drift."""

import math
from typing import Any

import numpy as np
import streamlit as st

from dpem_core._errors import InputError
from dpem_core.elicitation import _terms as terms
from dpem_core.elicitation._sentences import percent
from dpem_core.forecast._edition_1 import effect_kept
from dpem_core.formats._options import FileOptions
from dpem_core.model._dpem import belief_start, beliefs_of, effect_drift
from dpem_core.model._drifts import (
    CentredDrift,
    DriftWithCentre,
    GammaDrift,
    GompertzDrift,
    LognormalDrift,
    NormalEffect,
    PastTrialsDrift,
    RandomWalkDrift,
    Taper,
    WaningEffect,
)
from dpem_core.outside._hazard_table import read_hazard_table
from dpem_core.outside._hazards import HazardTable
from dpem_core.report._listing import years
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis
from dpem_core.ui.elicit._priors import Editor
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._slider import slider
from dpem_core.ui.widgets._table_upload import table_upload

_KINDS = {
    "past_trials": "Moves as in past trials (learnt)",
    "random_walk": "No belief (random walk)",
    "lognormal": "Settles at a level (log-normal)",
    "gamma": "Settles at a level (gamma)",
    "gompertz": "Keeps rising or falling (Gompertz)",
    "curve": "Follows a rising curve (centred)",
    "population": "Follows the general population (centred)",
    "table": "Follows a table of hazards (centred)",
}
_EFFECTS = {"normal": "Settles at a level", "waning": "Wanes", "random_walk": "Lasts (random walk)"}
_RISKS = [0.002, *(step / 200 for step in range(1, 20)), *(step / 100 for step in range(10, 100))]
_FACTORS = [1.3, 1.4, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50, 100]
_SPANS = [*(step / 2 for step in range(1, 20)), *range(10, 20), *range(20, 51, 5)]
_SHARES = [step / 20 for step in range(21)]
_USUAL_WAIT = 5  # years after follow-up by which a new belief holds
_RATIOS = [step / 20 for step in range(4, 41)]
_USUAL_DOUBLING, _USUAL_STRAY = 8, 8  # adult mortality doubles about every eight years


def _times(factor: float) -> str:
    return f"×{factor:,.3g}" if factor < 999 else "over ×1,000"


def _kind_of(drift: Any) -> str:
    if isinstance(drift, CentredDrift):
        return "population" if drift.population else "table" if drift.table else "curve"
    return drift.kind


def _switch_kind(editor: Editor, kind: str, trial: TrialSummary) -> None:
    """A model's first belief acts after the trial. A new kind starts from the old one's risk, or the trial's."""
    if kind == "population" and not analysis().population:
        raise InputError("Upload a life table first: on the Data page, under General population.")
    unset = {"pace": None, "hold_by": None}
    if kind == "past_trials":
        if not (endpoint := analysis().endpoint):
            raise InputError("Say what the event is first: on the Data page, under 'What is the event?'.")
        effects = {} if editor.arm else {"effect_drift": None, "covariate_drift": None}
        editor.believe(drift=PastTrialsDrift(endpoint=endpoint), **unset, **effects)
        return
    if all(isinstance(belief.drift, RandomWalkDrift | PastTrialsDrift) for belief in beliefs_of(editor.model)):
        editor.change(after_trial=True)
    old, lasting = editor.own, editor.model.after_trial
    if kind == "gompertz":
        _set_trend(editor, _USUAL_DOUBLING, _USUAL_STRAY)
    elif kind == "random_walk":
        editor.believe(drift=RandomWalkDrift(), **unset)
    elif isinstance(old.drift, DriftWithCentre):
        editor.believe(drift=_new_drift(kind, old.drift, trial, lasting))
    else:
        hold_by = _usual_year(editor, trial) if lasting else None
        editor.believe(drift=_new_drift(kind, old.drift, trial, lasting), pace=None, hold_by=hold_by)


def _start(editor: Editor, trial: TrialSummary) -> float:
    arms = [editor.arm] if editor.arm else trial.names
    return max(belief_start(editor.model, arm, trial.names, trial.follow_up) for arm in arms)


def _usual_year(editor: Editor, trial: TrialSummary) -> int:
    return round(_start(editor, trial) + _USUAL_WAIT)


def _new_drift(kind: str, old: Any, trial: TrialSummary, lasting: bool) -> Any:
    average = (sum(arm.events for arm in trial.arms) + 0.5) / sum(arm.person_years for arm in trial.arms)
    risk = float(np.clip(round(terms.risk_of(average), 2), 0.01, 0.8))
    hazard = terms.hazard_of(risk)
    if kind in ("lognormal", "gamma"):
        risks = (
            _risks_of(old)
            if isinstance(old, LognormalDrift | GammaDrift)
            else (risk, round(terms.risk_of(2 * hazard), 2))
        )
        return _level_drift(*risks, kind, lasting)
    centres: dict[str, dict[str, Any]] = {
        "curve": {"hazard": hazard, "slope": math.log(2) / _USUAL_DOUBLING},
        "population": {"population": True, "start": 0 if lasting else trial.follow_up},
        "table": {"table": HazardTable(times=(0,), hazards=(hazard,))},
    }
    return CentredDrift(**centres[kind], **terms.spread_for_factor(2, lasting))


def set_after_trial(editor: Editor, after_trial: bool) -> None:
    """Stated ranges are kept. Wobble as narrow as a lasting belief's would stop the fit from following the trial."""

    def restated(drift: Any) -> Any:
        if isinstance(drift, LognormalDrift | GammaDrift):
            return _level_drift(*_risks_of(drift), drift.kind, after_trial)
        if isinstance(drift, CentredDrift | NormalEffect):
            return drift.replace(**terms.spread_for_factor(max(terms.factor_of(drift), _FACTORS[0]), after_trial))
        return drift

    model = editor.model
    editor.change(
        after_trial=after_trial,
        drift=restated(model.drift),
        effect_drift=restated(model.effect_drift),
        arm_beliefs=[own.replace(drift=restated(own.drift)) for own in model.arm_beliefs],
    )


def hazard_sliders(editor: Editor, trial: TrialSummary) -> None:
    drift = editor.own.drift
    ui.choice("In the long run, the risk", _KINDS, _kind_of(drift), lambda kind: _switch_kind(editor, kind, trial))
    match drift:
        case LognormalDrift() | GammaDrift():
            _level_sliders(editor, trial)
        case GompertzDrift():
            _trend_sliders(editor)
        case CentredDrift():
            _centred_sliders(editor, trial)
        case PastTrialsDrift():
            st.caption("It needs no judgement. To set your own belief beside it, choose one above.")
            if len(trial.arms) > 1:
                slider(
                    "Share of the arms' difference that persists",
                    _SHARES,
                    effect_kept(drift),
                    "{:.0%}".format,
                    lambda share: editor.change_drift(effect_kept=share),
                )
        case RandomWalkDrift():
            st.caption("Choose a belief above to get its sliders.")
            _wander_slider(editor)


def _risks_of(drift: Any) -> tuple[float, float]:
    _, middle, high = (min(terms.risk_of(hazard), 0.9999) for hazard in terms.settled_range(drift))
    return min(middle, 0.99), high


def _level_drift(risk: float, upper: float, kind: str, lasting: bool) -> Any:
    return terms.drift_for_risk(risk, max(upper, terms.lowest_upper_risk(risk)), kind, lasting=lasting)


def _level_sliders(editor: Editor, trial: TrialSummary) -> None:
    def change(risk: float | None = None, upper: float | None = None) -> None:
        old: Any = editor.own.drift
        old_risk, old_upper = _risks_of(old)
        risk = risk or old_risk
        # The upper limit moves with the most likely value, so that dragging one does not squeeze the range.
        upper = upper or min(
            terms.risk_of(terms.hazard_of(old_upper) * terms.hazard_of(risk) / terms.hazard_of(old_risk)), 0.9999
        )
        new = _level_drift(risk, upper, old.kind, editor.model.after_trial)
        editor.believe(drift=_tapered(new, old.taper.start, old.taper.end) if getattr(old, "taper", None) else new)

    drift = editor.own.drift
    risk, upper = _risks_of(drift)
    slider("Most likely annual risk", _RISKS[:-5], risk, percent, lambda value: change(risk=value))
    slider("I would be surprised by more than", _RISKS, upper, percent, lambda value: change(upper=value))
    if not isinstance(drift, GammaDrift) or (editor.model.after_trial and not drift.taper):
        return

    def phase(start: float, end: float) -> None:
        editor.believe(drift=_tapered(editor.own.drift, start, max(end, start + 0.5)))

    start = round(2 * trial.follow_up) / 2
    ui.bound(
        st.toggle,
        "Phase the belief in",
        bool(drift.taper),
        lambda on: phase(start, start + 5) if on else editor.change_drift(taper=None),
    )
    if taper := drift.taper:
        slider("Vague until year", [0, *_SPANS], taper.start, "{:g}".format, lambda year: phase(year, taper.end))
        slider(
            "In full from year",
            _SPANS,
            taper.end,
            "{:g}".format,
            lambda year: phase(min(taper.start, year - 0.5), year),
        )


def _tapered(drift: Any, start: float, end: float) -> GammaDrift:
    """Phased in from the vaguest belief with the same mean."""
    return drift.replace(taper=Taper(shape=1, rate=drift.rate / drift.shape, start=start, end=end))


def _set_trend(editor: Editor, doubling: float, stray: float) -> None:
    hold_by = editor.own.hold_by if editor.model.effect_drift else None
    editor.believe(**terms.trend_belief(doubling, stray, editor.model.after_trial), hold_by=hold_by)


def _trend_sliders(editor: Editor) -> None:
    drift, pace = editor.own.drift, editor.own.pace
    assert isinstance(drift, GompertzDrift)
    if not pace or not (drift.psi or drift.slope):
        st.caption("This trend was set by its own parameters, at the trial's pace.")
        st.button("Set it by a doubling time", on_click=_set_trend, args=(editor, _USUAL_DOUBLING, _USUAL_STRAY))
        return
    doubling = terms.doubling_years(drift, pace)
    stray = terms.stray_factor(drift, pace)
    verb = "double" if doubling > 0 else "halve"
    slider(
        f"Time for the risk to {verb}",
        _SPANS[1:],
        abs(doubling),
        years,
        lambda span: _set_trend(editor, math.copysign(span, doubling), stray),
    )
    slider(
        "Ten years on, it could be off by",
        _FACTORS[4:],
        stray,
        _times,
        lambda factor: _set_trend(editor, doubling, factor),
    )
    ui.bound(
        st.toggle,
        "The risk falls instead",
        doubling < 0,
        lambda _: editor.change_drift(psi=-drift.psi, slope=-drift.slope),
    )


def _wander_slider(editor: Editor) -> None:
    pace = editor.own.pace
    usual = terms.pace_for_factor(_USUAL_STRAY)
    ui.bound(
        st.toggle,
        "Say how far it may wander",
        bool(pace),
        lambda on: editor.believe(pace=usual if on else None),
        help="Otherwise it wanders as fast as it did in the trial.",
    )
    if pace:
        slider(
            "Ten years on, it could be off by",
            _FACTORS,
            terms.stray_factor(editor.own.drift, pace),
            _times,
            lambda factor: editor.believe(pace=terms.pace_for_factor(factor)),
        )


def _centred_sliders(editor: Editor, trial: TrialSummary) -> None:
    drift = editor.own.drift
    assert isinstance(drift, CentredDrift)
    if drift.hazard is not None:
        slider(
            "Annual risk at year zero",
            _RISKS,
            terms.risk_of(drift.hazard),
            percent,
            lambda risk: editor.change_drift(hazard=terms.hazard_of(risk)),
        )
        doubling = math.log(2) / drift.slope if drift.slope else math.inf
        slider(
            "Time for the risk to double",
            _SPANS[1:],
            min(doubling, 1e6),
            lambda span: years(span) if 0 < span < 1e6 else "never",
            lambda span: editor.change_drift(slope=math.log(2) / span),
        )
    elif drift.table:

        def read(contents: list[bytes], answers: dict[str, Any]) -> list[str]:
            options = FileOptions(**{key: value for key, value in answers.items() if key != "unit"})
            table, notes = read_hazard_table(contents[0], options, answers.get("unit"))
            editor.change_drift(table=table)
            return notes

        table_upload("A table with the columns 'years' and 'hazard'", "hazard-table", read)
        rows = len(drift.table.times)
        st.caption(
            f"In use: {rows} hazards, to year {drift.table.times[-1]:.3g}."
            if rows > 1
            else "Until one is uploaded, the centre is constant."
        )
    slider(
        "It could be higher or lower by",
        _FACTORS,
        terms.factor_of(drift),
        _times,
        lambda factor: editor.change_drift(**terms.spread_for_factor(factor, editor.model.after_trial)),
    )
    if editor.model.after_trial:
        return
    ui.bound(
        st.toggle,
        "Only after the trial",
        bool(drift.start),
        lambda on: editor.change_drift(start=trial.follow_up * on),
        help="Otherwise the belief shapes the fit to the trial too.",
    )


def effect_sliders(editor: Editor, trial: TrialSummary) -> None:
    def believe(effect: Any, factor: float | None = None) -> None:
        """A stated level is doubt that lasts, and needs a year to hold by."""
        model = editor.model
        lasting = model.after_trial and isinstance(effect, NormalEffect)
        if factor or lasting:
            spread = terms.spread_for_factor(factor or max(terms.factor_of(effect), _FACTORS[0]), lasting)
            effect = effect.replace(**spread) if isinstance(effect, NormalEffect) else effect.replace(sd=spread["sd"])
        paced = model.hold_by or (model.pace and isinstance(model.drift, DriftWithCentre))
        editor.change(
            effect_drift=effect, hold_by=_usual_year(editor, trial) if lasting and not paced else model.hold_by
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
            _SPANS,
            effect.start,
            "{:g}".format,
            lambda year: change(start=year),
        )
    if isinstance(effect, NormalEffect):
        slider(
            "Most likely long-run hazard ratio",
            _RATIOS,
            math.exp(effect.mean),
            "{:.2f}".format,
            lambda ratio: change(mean=math.log(ratio)),
        )
    if isinstance(effect, NormalEffect | WaningEffect):
        slider("The ratio could be off by", _FACTORS, terms.factor_of(effect), _times, change)


def hold_by_slider(editor: Editor, trial: TrialSummary) -> None:
    def set_year(year: float | None) -> None:
        own = editor.own
        editor.believe(hold_by=year, pace=None if isinstance(own.drift, DriftWithCentre) else own.pace)

    hold_by = editor.own.hold_by
    if not (hold_by and editor.model.after_trial):
        ui.bound(
            st.toggle,
            "Say by when it should hold",
            bool(hold_by),
            lambda on: set_year(_usual_year(editor, trial) if on else None),
            help="Otherwise it acts at the pace set under Advanced, or else as fast as the risk varied in the trial.",
        )
    if hold_by:
        later = [year for year in (*_SPANS, 60, 80, 100, 125) if year > _start(editor, trial) + 0.25]
        slider("It should hold by year", later, hold_by, "{:.3g}".format, set_year)
