"""Sliders in the expert's terms, for every drift."""

import math
from typing import Any

import numpy as np
import streamlit as st

from dpem_core._errors import InputError
from dpem_core.data._hazard_table import read_hazard_table
from dpem_core.data._hazards import HazardTable
from dpem_core.data._options import FileOptions
from dpem_core.elicitation import _terms as terms
from dpem_core.elicitation._sentences import percent
from dpem_core.model._dpem import effect_drift
from dpem_core.model._drifts import (
    CentredDrift,
    GammaDrift,
    GompertzDrift,
    LognormalDrift,
    NormalEffect,
    RandomWalkDrift,
    Taper,
    WaningEffect,
)
from dpem_core.report._listing import years
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis
from dpem_core.ui.elicit._priors import Editor
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._slider import slider
from dpem_core.ui.widgets._table_upload import table_upload

_KINDS = {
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
_RATIOS = [step / 20 for step in range(4, 41)]
_USUAL_DOUBLING, _USUAL_STRAY = 8, 8  # adult mortality doubles about every eight years


def _times(factor: float) -> str:
    return f"×{factor:,.3g}" if factor < 999 else "over ×1,000"


def _kind_of(drift: Any) -> str:
    if isinstance(drift, CentredDrift):
        return "population" if drift.population else "table" if drift.table else "curve"
    return drift.kind


def _switch_kind(editor: Editor, kind: str, trial: TrialSummary) -> None:
    """A new kind starts from the old one's risk, or else from the trial's average."""
    hazard = (sum(arm.events for arm in trial.arms) + 0.5) / sum(arm.person_years for arm in trial.arms)
    risk = float(np.clip(round(terms.risk_of(hazard), 2), 0.01, 0.8))
    upper = round(terms.risk_of(2 * terms.hazard_of(risk)), 2)
    old = editor.own.drift
    sd = terms.sd_for_factor(2)
    if kind in ("lognormal", "gamma"):
        kept = isinstance(old, LognormalDrift | GammaDrift)
        editor.believe(
            drift=_level_drift(*(_risks_of(old) if kept else (risk, upper)), kind),
            pace=editor.own.pace if kept else None,
        )
    elif kind == "gompertz":
        _set_trend(editor, _USUAL_DOUBLING, _USUAL_STRAY)
    elif kind == "population" and not analysis().population:
        raise InputError("Upload a life table first: on the Data page, under General population.")
    else:
        drifts = {
            "random_walk": RandomWalkDrift(),
            "curve": CentredDrift(sd=sd, hazard=terms.hazard_of(risk), slope=math.log(2) / _USUAL_DOUBLING),
            "population": CentredDrift(sd=sd, population=True, start=trial.follow_up),
            "table": CentredDrift(sd=sd, table=HazardTable(times=(0,), hazards=(terms.hazard_of(risk),))),
        }
        editor.believe(drift=drifts[kind], pace=None)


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
        case RandomWalkDrift():
            st.caption("Choose a belief above to get its sliders.")
            _wander_slider(editor)


def _risks_of(drift: Any) -> tuple[float, float]:
    _, middle, high = (min(terms.risk_of(hazard), 0.9999) for hazard in terms.settled_range(drift))
    return min(middle, 0.99), high


def _level_drift(risk: float, upper: float, kind: str) -> Any:
    return terms.drift_for_risk(risk, max(upper, terms.lowest_upper_risk(risk)), kind)


def _level_sliders(editor: Editor, trial: TrialSummary) -> None:
    def change(risk: float | None = None, upper: float | None = None) -> None:
        old: Any = editor.own.drift
        old_risk, old_upper = _risks_of(old)
        risk = risk or old_risk
        # The upper limit moves with the most likely value, so that dragging one does not squeeze the range.
        upper = upper or min(
            terms.risk_of(terms.hazard_of(old_upper) * terms.hazard_of(risk) / terms.hazard_of(old_risk)), 0.9999
        )
        new = _level_drift(risk, upper, old.kind)
        editor.believe(drift=_tapered(new, old.taper.start, old.taper.end) if getattr(old, "taper", None) else new)

    drift = editor.own.drift
    risk, upper = _risks_of(drift)
    slider("Most likely annual risk", _RISKS[:-5], risk, percent, lambda value: change(risk=value))
    slider("I would be surprised by more than", _RISKS, upper, percent, lambda value: change(upper=value))
    if not isinstance(drift, GammaDrift):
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
    pace = terms.pace_for_factor(stray)
    editor.believe(drift=terms.drift_for_doubling(doubling, pace), pace=pace)


def _trend_sliders(editor: Editor) -> None:
    drift, pace = editor.own.drift, editor.own.pace
    assert isinstance(drift, GompertzDrift)
    if not pace or not drift.psi:
        st.caption("This trend was set by its own parameters, at the trial's pace.")
        st.button("Set it by a doubling time", on_click=_set_trend, args=(editor, _USUAL_DOUBLING, _USUAL_STRAY))
        return
    doubling = terms.doubling_years(drift, pace)
    stray = terms.factor_for_pace(pace)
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
    ui.bound(st.toggle, "The risk falls instead", doubling < 0, lambda _: editor.change_drift(psi=-drift.psi))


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
            terms.factor_for_pace(pace),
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
        terms.factor_for_sd(drift.sd),
        _times,
        lambda factor: editor.change_drift(sd=terms.sd_for_factor(factor)),
    )
    ui.bound(
        st.toggle,
        "Only after the trial",
        bool(drift.start),
        lambda on: editor.change_drift(start=trial.follow_up * on),
        help="Otherwise the belief shapes the fit to the trial too.",
    )


def effect_sliders(editor: Editor, trial: TrialSummary) -> None:
    def change(**changes: Any) -> None:
        editor.change(effect_drift=effect_drift(editor.model).replace(**changes))

    fresh = {
        "normal": NormalEffect(),
        "waning": WaningEffect(start=math.ceil(trial.follow_up)),
        "random_walk": RandomWalkDrift(),
    }
    effect = effect_drift(editor.model)
    ui.choice("The treatment's effect", _EFFECTS, effect.kind, lambda kind: editor.change(effect_drift=fresh[kind]))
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
        slider(
            "The ratio could be off by",
            _FACTORS,
            terms.factor_for_sd(effect.sd),
            _times,
            lambda factor: change(sd=terms.sd_for_factor(factor)),
        )
