"""The years in each state, and the gain split by state: in sentences, tables and a chart."""

from typing import Any

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._endpoints import WORDS, Kind
from dpem_core._interval import Interval
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._states import STATE_NAMES, State
from dpem_core.outcomes._curves import Quantity
from dpem_core.report._chart import INK, Chart, Panel, Series
from dpem_core.report._charts import YEARS, curve, kaplan_meier_series, panel_title
from dpem_core.report._listing import Heading, Listing, written
from dpem_core.report.appraisal._words import (
    YEARS_IN,
    basis_sentence,
    discounted_at,
    horizon_of,
    origin_notes,
    table_note,
)

STATE_COLOURS: dict[State, str] = {
    "progression_free": "#0072B2",
    "progressed": "#E69F00",
    "alive": "#009E73",
    "on_treatment": "#AA3377",
}
SHARE = "Share of patients"


def state_names(appraisal: Appraisal) -> list[State]:
    return appraisal.states(appraisal.arms[0]).names


def gain_sentence(appraisal: Appraisal, arm: str) -> str:
    def gain(state: State, discounted: bool = False) -> str:
        return written(appraisal.gain(state, arm, discounted).interval())

    text = (
        f"{WORDS['overall'].gained.capitalize()} with {arm} over {appraisal.arms[0]}, to {horizon_of(appraisal)}, are "
        f"{gain('alive')}, or {gain('alive', True)} when {discounted_at(appraisal)}."
    )
    if "progression" in appraisal.endpoints:
        text += (
            f" Undiscounted, that is a change of {gain('progression_free')} in {YEARS_IN['progression_free']}, and of "
            f"{gain('progressed')} in {YEARS_IN['progressed']}."
        )
    return text


def mean_sentence(appraisal: Appraisal, arm: str) -> str:
    means = {state: written(appraisal.years(state, arm).interval()) for state in state_names(appraisal)}
    opening = f"With {arm}, {WORDS['overall'].mean}" if len(appraisal.arms) > 1 else WORDS["overall"].mean.capitalize()
    text = f"{opening} to {horizon_of(appraisal)} is {means['alive'].replace(' (', ' years (')}"
    if "progressed" in means:
        text += (
            f": {means['progression_free']} {WORDS['progression'].alive}, and {means['progressed']} after progression"
        )
    if "on_treatment" in means:
        text += f". {WORDS['treatment'].mean.capitalize()} is {means['on_treatment'].replace(' (', ' years (')}"
    return f"{text}."


def state_sentences(appraisal: Appraisal) -> list[str]:
    """Each treated arm's gain, and then each arm's years."""
    return [
        *(gain_sentence(appraisal, arm) for arm in appraisal.arms[1:]),
        *(mean_sentence(appraisal, arm) for arm in appraisal.arms),
        *origin_notes(appraisal),
    ]


def outcome(appraisal: Appraisal, state: State, arm: str, discounted: bool = False) -> Quantity:
    """An arm's gain; or, where there is one arm, its years."""
    return (appraisal.gain if len(appraisal.arms) > 1 else appraisal.years)(state, arm, discounted)


def outcome_name(appraisal: Appraisal, state: State) -> str:
    return YEARS_IN[state].capitalize() + " gained" * (len(appraisal.arms) > 1)


def _note(appraisal: Appraisal) -> str:
    names = state_names(appraisal)
    return table_note(
        appraisal,
        "Alive is progression-free plus progressed." * ("progressed" in names),
        "Years on treatment are among those alive, and not added to them." * ("on_treatment" in names),
        basis_sentence(appraisal),
    )


def arm_table(appraisal: Appraisal, title: str, headings: list[Heading], rows: list[list[Any]], note: str) -> Listing:
    """Rows start with an arm. A lone arm is not named."""
    skipped = int(len(appraisal.arms) == 1)
    return Listing(title, [Heading("Arm"), *headings][skipped:], [row[skipped:] for row in rows], note)


def state_table(appraisal: Appraisal) -> Listing:
    rows = [
        [arm, STATE_NAMES[state], *(appraisal.years(state, arm, flag).interval() for flag in (False, True))]
        for arm in appraisal.arms
        for state in state_names(appraisal)
    ]
    headings = [Heading("State"), Heading("Years", ".2f"), Heading(discounted_at(appraisal).capitalize(), ".2f")]
    title = f"Mean years in each state, to {horizon_of(appraisal)}"
    return arm_table(appraisal, title, headings, rows, _note(appraisal))


def gain_by_state_table(appraisal: Appraisal) -> Listing:
    """It has no rows where there is one arm."""
    rows = [
        [
            arm,
            STATE_NAMES[state],
            *(appraisal.gain(state, arm, flag).interval() for flag in (False, True)),
            float(np.mean(appraisal.gain(state, arm).draws > 0)),
        ]
        for arm in appraisal.arms[1:]
        for state in state_names(appraisal)
    ]
    headings = [Heading("Arm"), Heading("State"), Heading("Years gained", ".2f")]
    headings += [Heading(discounted_at(appraisal).capitalize(), ".2f"), Heading("Chance of more years", ".1%")]
    title = f"Years gained in each state against {appraisal.arms[0]}, to {horizon_of(appraisal)}"
    return Listing(title, headings, rows, _note(appraisal))


def overview_table(appraisal: Appraisal) -> Listing:
    """The undiscounted years and gains in little room: a column for each state."""
    states = state_names(appraisal)
    rows = [[arm, *(appraisal.years(state, arm).interval() for state in states)] for arm in appraisal.arms]
    rows += [
        [f"Gain with {arm}", *(appraisal.gain(state, arm).interval() for state in states)] for arm in appraisal.arms[1:]
    ]
    headings = [Heading(STATE_NAMES[state], ".2f") for state in states]
    title = f"Mean years in each state, to {horizon_of(appraisal)}, undiscounted"
    gains = f" Gains are against {appraisal.arms[0]}." * (len(appraisal.arms) > 1)
    return arm_table(appraisal, title, headings, rows, _note(appraisal) + gains)


def state_bands(appraisal: Appraisal, arm: str) -> tuple[Floats, dict[State, Interval]]:
    """Times, and each state's share at them."""
    states = appraisal.states(arm)
    times = states.alive.times
    return times, appraisal.remembered(
        ("bands", states), lambda: {state: share.interval() for state, share in states.shares(times).items()}
    )


def seen_series(appraisal: Appraisal, kind: Kind, arm: str) -> list[Series]:
    """The Kaplan-Meier curve, unless the arm comes from a published hazard ratio."""
    trial = appraisal.endpoints[kind].trial
    return [kaplan_meier_series(one, colour=INK, width=1.5) for one in trial.studied if one.name == arm]


def state_panel(appraisal: Appraisal, arm: str) -> Panel:
    times, bands = state_bands(appraisal, arm)
    stacked: list[State] = ["progression_free", "progressed"] if "progressed" in bands else ["alive"]
    series = [curve(STATE_NAMES[one], times, bands[one], colour=STATE_COLOURS[one], kind="area") for one in stacked]
    if treated := bands.get("on_treatment"):
        style: dict[str, Any] = {"colour": STATE_COLOURS["on_treatment"], "dash": "dash", "band": False}
        series.append(curve(STATE_NAMES["on_treatment"], times, treated, **style))
    series += [one for kind in appraisal.endpoints for one in seen_series(appraisal, kind, arm)]
    trial = appraisal.overall.trial
    return Panel(panel_title(trial, arm), series, trial.observed_until(arm))


def share_axes(appraisal: Appraisal, title: str, panels: list[Panel]) -> Chart:
    return Chart(title, YEARS, SHARE, panels, (0, appraisal.analysis.horizon), (0, 1.02), percent_y=True)


def state_chart(appraisal: Appraisal, arm: str, *more_arms: str) -> Chart:
    """The states stacked over time, under each endpoint's Kaplan-Meier curve. Each arm has a panel."""
    panels = [state_panel(appraisal, appraisal.arm_named(one)) for one in (arm, *more_arms)]
    return share_axes(appraisal, "Patients in each state", panels)
