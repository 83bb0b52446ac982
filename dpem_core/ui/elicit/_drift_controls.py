"""Each drift's controls, in the expert's terms. A new drift adds its own to `CONTROLS`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import streamlit as st

from dpem_core._errors import InputError, years
from dpem_core.elicitation import _terms as terms
from dpem_core.forecast._edition_1 import effect_kept
from dpem_core.formats._options import FileOptions
from dpem_core.model._dpem import beliefs_of
from dpem_core.model.drifts._base import DriftWithCentre
from dpem_core.model.drifts._centred import CentredDrift
from dpem_core.model.drifts._gamma import GammaDrift, Taper
from dpem_core.model.drifts._gompertz import GompertzDrift, doubling_years
from dpem_core.model.drifts._lognormal import LognormalDrift
from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.model.drifts._random_walk import RandomWalkDrift
from dpem_core.model.drifts._settling import factor_of, settled_range
from dpem_core.model.drifts._words import hazard_of, percent, risk_of, stray_factor
from dpem_core.outside._hazard_table import read_hazard_table
from dpem_core.outside._hazards import HazardTable
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, attempt
from dpem_core.ui.elicit._priors import Editor
from dpem_core.ui.elicit._stops import FACTORS, RISKS, SHARES, SPANS, factor_text
from dpem_core.ui.elicit._timing import usual_year
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._slider import slider
from dpem_core.ui.widgets._table_upload import table_upload
from dpem_core.workspace._facts import new_drift

_USUAL_DOUBLING, _USUAL_STRAY = 8, 8  # adult mortality doubles about every eight years


class Controls(NamedTuple):
    """One entry of the list of beliefs."""

    label: str
    is_for: Callable[[Any], bool]
    begin: Callable[[Editor, TrialSummary], None]  # when it is chosen
    # Given the drift that it is for, since a later click may change the work while the page is drawn.
    sliders: Callable[[Editor, Any, TrialSummary], None]
    restated: Callable[[Any, bool], Any] = lambda drift, lasting: drift  # its range, as doubt that lasts or as wobble


def _leave_the_trial_alone(editor: Editor) -> None:
    """A model's first belief acts after the trial."""
    if all(isinstance(belief.drift, RandomWalkDrift | PastTrialsDrift) for belief in beliefs_of(editor.model)):
        editor.change(after_trial=True)


def _begin_with_centre(editor: Editor, trial: TrialSummary, make: Callable[[bool], Any]) -> None:
    """`make` is told whether the doubt is to last. A belief that had a centre already keeps its timing."""
    _leave_the_trial_alone(editor)
    lasting = editor.model.after_trial
    if isinstance(editor.own.drift, DriftWithCentre):
        editor.believe(drift=make(lasting))
    else:
        editor.believe(drift=make(lasting), pace=None, hold_by=usual_year(editor, trial) if lasting else None)


def _trial_risk(trial: TrialSummary) -> float:
    average = (sum(arm.events for arm in trial.arms) + 0.5) / sum(arm.person_years for arm in trial.arms)
    return float(np.clip(round(risk_of(average), 2), 0.01, 0.8))


def _begin_learnt(editor: Editor, trial: TrialSummary) -> None:
    if not (drift := new_drift(analysis())):
        raise InputError("Say what the event is first: on the Data page, under 'What is the event?'.")
    effects = {} if editor.arm else {"effect_drift": None, "covariate_drift": None}
    editor.believe(drift=drift, pace=None, hold_by=None, **effects)


def _learnt_sliders(editor: Editor, drift: PastTrialsDrift, trial: TrialSummary) -> None:
    st.caption("It needs no judgement. To set your own belief beside it, choose one above.")
    if len(trial.arms) == 1 and not analysis().comparators:
        return
    if drift.edition == 2:
        ui.bound(
            st.toggle,
            "Say how much of the effect lasts",
            drift.effect_kept is not None,
            lambda on: editor.change_drift(effect_kept=0.5 if on else None),
            help="Otherwise it wanes as in past studies, with a chance that it lasts.",
        )
    if drift.edition == 1 or drift.effect_kept is not None:
        slider(
            "Share of the arms' difference that persists",
            SHARES,
            effect_kept(drift),
            "{:.0%}".format,
            lambda share: editor.change_drift(effect_kept=share),
        )


def _begin_walk(editor: Editor, trial: TrialSummary) -> None:
    _leave_the_trial_alone(editor)
    editor.believe(drift=RandomWalkDrift(), pace=None, hold_by=None)


def _begin_level(kind: str, editor: Editor, trial: TrialSummary) -> None:
    """From the last level's risks, or the trial's."""
    old, risk = editor.own.drift, _trial_risk(trial)
    is_level = isinstance(old, LognormalDrift | GammaDrift)
    risks = _risks_of(old) if is_level else (risk, round(risk_of(2 * hazard_of(risk)), 2))
    _begin_with_centre(editor, trial, partial(_level_drift, *risks, kind))


def _restated_level(drift: Any, lasting: bool) -> Any:
    return _level_drift(*_risks_of(drift), drift.kind, lasting)


def _risks_of(drift: Any) -> tuple[float, float]:
    _, middle, high = (min(risk_of(hazard), 0.9999) for hazard in settled_range(drift))
    return min(middle, 0.99), high


def _level_drift(risk: float, upper: float, kind: str, lasting: bool) -> Any:
    return terms.drift_for_risk(risk, max(upper, terms.lowest_upper_risk(risk)), kind, lasting=lasting)


def _level_sliders(editor: Editor, drift: LognormalDrift | GammaDrift, trial: TrialSummary) -> None:
    def change(risk: float | None = None, upper: float | None = None) -> None:
        old: Any = editor.own.drift
        old_risk, old_upper = _risks_of(old)
        risk = risk or old_risk
        # The upper limit moves with the most likely value, so that dragging one does not squeeze the range.
        moved = risk_of(hazard_of(old_upper) * hazard_of(risk) / hazard_of(old_risk))
        if upper is None and moved < 0.9999 and isinstance(old, LognormalDrift):
            return editor.believe(drift=old.replace(median=hazard_of(risk)))  # with no search for its spread
        new = _level_drift(risk, upper or min(moved, 0.9999), old.kind, editor.model.after_trial)
        return editor.believe(
            drift=_tapered(new, old.taper.start, old.taper.end) if getattr(old, "taper", None) else new
        )

    risk, upper = _risks_of(drift)
    slider("Most likely annual risk", RISKS[:-5], risk, percent, lambda value: change(risk=value))
    slider("I would be surprised by more than", RISKS, upper, percent, lambda value: change(upper=value))
    if not isinstance(drift, GammaDrift) or (editor.model.after_trial and not drift.taper):
        return

    def phase(start: float, end: float) -> None:
        editor.believe(drift=_tapered(editor.own.drift, start, max(end, start + 0.5)))

    def move_start(year: float) -> None:
        if now := getattr(editor.own.drift, "taper", None):
            phase(year, now.end)

    def move_end(year: float) -> None:
        if now := getattr(editor.own.drift, "taper", None):
            phase(min(now.start, year - 0.5), year)

    start = round(2 * trial.follow_up) / 2
    ui.bound(
        st.toggle,
        "Phase the belief in",
        bool(drift.taper),
        lambda on: phase(start, start + 5) if on else editor.change_drift(taper=None),
    )
    if taper := drift.taper:
        slider("Vague until year", [0, *SPANS], taper.start, "{:g}".format, move_start)
        slider("In full from year", SPANS, taper.end, "{:g}".format, move_end)


def _tapered(drift: Any, start: float, end: float) -> GammaDrift:
    """Phased in from the vaguest belief with the same mean."""
    return drift.replace(taper=Taper(shape=1, rate=drift.rate / drift.shape, start=start, end=end))


def _set_trend(editor: Editor, doubling: float, stray: float) -> None:
    hold_by = editor.own.hold_by if editor.model.effect_drift else None
    editor.believe(**terms.trend_belief(doubling, stray, editor.model.after_trial), hold_by=hold_by)


def _begin_trend(editor: Editor, trial: TrialSummary) -> None:
    _leave_the_trial_alone(editor)
    _set_trend(editor, _USUAL_DOUBLING, _USUAL_STRAY)


def _trend_sliders(editor: Editor, drift: GompertzDrift, trial: TrialSummary) -> None:
    pace = editor.own.pace
    if not pace or not (drift.psi or drift.slope):
        st.caption("This trend was set by its own parameters, at the trial's pace.")
        st.button("Set it by a doubling time", on_click=attempt(_set_trend, editor, _USUAL_DOUBLING, _USUAL_STRAY))
        return

    def change(span: float | None = None, factor: float | None = None) -> None:
        own: Any = editor.own
        if own.pace:
            old = doubling_years(own.drift, own.pace)
            _set_trend(editor, math.copysign(span or old, old), factor or stray_factor(own.drift, own.pace))

    def turn(falls: bool) -> None:
        own: Any = editor.own
        if own.pace and falls != (doubling_years(own.drift, own.pace) < 0):
            editor.change_drift(psi=-own.drift.psi, slope=-own.drift.slope)

    doubling, stray = doubling_years(drift, pace), stray_factor(drift, pace)
    verb = "double" if doubling > 0 else "halve"
    slider(f"Time for the risk to {verb}", SPANS[1:], abs(doubling), years, change)
    slider("Ten years on, it could be off by", FACTORS[4:], stray, factor_text, lambda factor: change(factor=factor))
    ui.bound(st.toggle, "The risk falls instead", doubling < 0, turn)


def _wander_slider(editor: Editor, drift: RandomWalkDrift, trial: TrialSummary) -> None:
    st.caption("Choose a belief above to get its sliders.")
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
            FACTORS,
            stray_factor(drift, pace),
            factor_text,
            lambda factor: editor.believe(pace=terms.pace_for_factor(factor)),
        )


def _begin_centred(centre: str, editor: Editor, trial: TrialSummary) -> None:
    if centre == "population" and not analysis().population:
        raise InputError("Upload a life table first: on the Data page, under General population.")

    def make(lasting: bool) -> CentredDrift:
        hazard = hazard_of(_trial_risk(trial))
        centres: dict[str, dict[str, Any]] = {
            "hazard": {"hazard": hazard, "slope": math.log(2) / _USUAL_DOUBLING},
            "population": {"population": True, "start": 0 if lasting else trial.follow_up},
            "table": {"table": HazardTable(times=(0,), hazards=(hazard,))},
        }
        return CentredDrift(**centres[centre], **terms.spread_for_factor(2, lasting))

    _begin_with_centre(editor, trial, make)


def _centred_sliders(editor: Editor, drift: CentredDrift, trial: TrialSummary) -> None:
    if drift.hazard is not None:
        slider(
            "Annual risk at year zero",
            RISKS,
            risk_of(drift.hazard),
            percent,
            lambda risk: editor.change_drift(hazard=hazard_of(risk)),
        )
        doubling = math.log(2) / drift.slope if drift.slope else math.inf
        slider(
            "Time for the risk to double",
            SPANS[1:],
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
        FACTORS,
        factor_of(drift),
        factor_text,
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


def _of_kind(kind: str) -> Callable[[Any], bool]:
    return lambda drift: drift.kind == kind


def _level(kind: str, label: str) -> Controls:
    return Controls(label, _of_kind(kind), partial(_begin_level, kind), _level_sliders, _restated_level)


def _centred(centre: str, label: str) -> Controls:
    def is_for(drift: Any) -> bool:
        return isinstance(drift, CentredDrift) and bool(getattr(drift, centre))

    return Controls(label, is_for, partial(_begin_centred, centre), _centred_sliders, terms.with_spread_restated)


CONTROLS = [
    Controls("Moves as in past trials (learnt)", _of_kind("past_trials"), _begin_learnt, _learnt_sliders),
    Controls("No belief (random walk)", _of_kind("random_walk"), _begin_walk, _wander_slider),
    _level("lognormal", "Settles at a level (log-normal)"),
    _level("gamma", "Settles at a level (gamma)"),
    Controls("Keeps rising or falling (Gompertz)", _of_kind("gompertz"), _begin_trend, _trend_sliders),
    _centred("hazard", "Follows a rising curve (centred)"),
    _centred("population", "Follows the general population (centred)"),
    _centred("table", "Follows a table of hazards (centred)"),
]
