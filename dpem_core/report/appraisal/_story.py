"""An appraisal's story for a committee: one message and one picture at a time."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import counted, years
from dpem_core.analysis._scenarios import judged_arms
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._cautions import cautions
from dpem_core.appraisal._states import STATE_NAMES
from dpem_core.report import _slides
from dpem_core.report._chart import GREY, Chart, Panel, arm_colour
from dpem_core.report._charts import YEARS, kaplan_meier_series, panel_title, point
from dpem_core.report._listing import written
from dpem_core.report._slides import ASSUMPTION, DATA, Slide
from dpem_core.report.appraisal import _illness_death, _scenarios, _states, _summary
from dpem_core.report.appraisal._words import (
    STATE_OF,
    YEARS_IN,
    discounted_at,
    horizon_of,
    listed,
    modelled_kinds,
    origin_notes,
    own_results,
)

Teller = Callable[[Appraisal, str], Slide]
_MOST_WARNINGS = 2
_WHERE = "the report"
_BRACKETS = "Brackets and lines are 95% intervals."


def _data(appraisal: Appraisal, arm: str) -> Slide:
    panels, seen = [], []
    for kind, results in appraisal.endpoints.items():
        trial, name = results.trial, WORDS[kind].survival
        series = [
            kaplan_meier_series(
                one,
                panel_title(appraisal.overall.trial, one.name) or one.name,
                colour=arm_colour(appraisal.arms.index(one.name)),
                band=True,
            )
            for one in trial.studied
        ]
        panels.append(Panel(name.capitalize(), series))
        seen.append(f"{counted(sum(one.events for one in trial.arms), 'event')} for {name}")
    trial = appraisal.overall.trial
    longest = max(results.trial.follow_up for results in appraisal.endpoints.values())
    message = (
        f"The trial followed {counted(sum(one.patients for one in trial.arms), 'patient')} for up to {years(longest)}"
    )
    detail = f"It saw {listed(seen)}. The decision needs {horizon_of(appraisal)}."
    chart = Chart(
        "Kaplan-Meier estimates", YEARS, _states.SHARE, panels, (0, 1.02 * longest), (0, 1.02), percent_y=True
    )
    return Slide(DATA, message, [detail, *origin_notes(appraisal)], chart)


def _assumption(kind: Kind, appraisal: Appraisal, arm: str) -> Slide:
    results, model = own_results(appraisal, kind), appraisal.models[kind]
    slide = _slides.assumption_slide(results, model, arm)
    return slide._replace(
        topic=f"{ASSUMPTION} for {WORDS[kind].survival} · {model}",
        cautions=_slides.cautions(results, slide, model, arm, _WHERE),
    )


def _warned(appraisal: Appraisal, spelt_out: bool = False) -> list[str]:
    """How many warnings there are; or those of the states themselves, if asked and they are few."""
    count = len(_summary.all_warnings(appraisal))
    shown = own if spelt_out and len(own := cautions(appraisal)) <= _MOST_WARNINGS else []
    rest = counted(count - len(shown), "more warning" if shown else "warning")
    return shown + [f"This result has {rest}: see {_WHERE}."] * (count > len(shown))


def _years(appraisal: Appraisal, arm: str) -> Slide:
    arms = list(dict.fromkeys([appraisal.arms[0], arm]))
    message = _states.mean_sentence(appraisal, arm).removesuffix(".")
    details = [*(_states.mean_sentence(appraisal, one) for one in arms[:-1]), "Undiscounted, with 95% intervals."]
    chart = _states.state_chart(appraisal, *arms)
    return Slide("The states", message, [" ".join(details)], chart, _warned(appraisal, len(arms) == 1))


def _gain(appraisal: Appraisal, arm: str) -> Slide:
    gains = {state: appraisal.gain(state, arm) for state in _states.state_names(appraisal)}
    parts = [
        f"{written(gains[state].interval())} in {YEARS_IN[state]}"
        for state in (STATE_OF[kind] for kind in _summary.main_kinds(appraisal))
    ]
    discounted = written(appraisal.gain("alive", arm, True).interval())
    details = [
        f"To {horizon_of(appraisal)}, undiscounted. The chance of a gain in {YEARS_IN['alive']} is "
        f"{written(float(np.mean(gains['alive'].draws > 0)), '.1%')}; {discounted_at(appraisal)}, that gain is "
        f"{discounted}.",
        *origin_notes(appraisal),
    ]
    series = [
        point(STATE_NAMES[state], row, gain.interval(), _states.STATE_COLOURS[state])
        for row, (state, gain) in enumerate(gains.items())
    ]
    label = f"Years gained to {horizon_of(appraisal)}, with 95% intervals"
    chart = Chart("The gain by state", label, "", [Panel("", series)], x_rule=0, rows=[one.label for one in series])
    message = f"Against {appraisal.arms[0]}, the gain with {arm} is {', and '.join(parts)}"
    return Slide("The gain by state", message, [" ".join(details)], chart, _warned(appraisal, True))


def _reliance(appraisal: Appraisal, arm: str) -> Slide:
    rows, kinds, panels = ["During follow-up", "After it"], _summary.main_kinds(appraisal), []
    for kind in kinds:
        _, seen, beyond = _summary.reliance(appraisal, kind, arm)
        colour = _states.STATE_COLOURS[STATE_OF[kind]]
        series = [point(rows[0], 0, seen.interval(), GREY), point(rows[1], 1, beyond.interval(), colour)]
        panels.append(Panel(_states.outcome_name(appraisal, STATE_OF[kind]), series))
    message, *more = (_summary.reliance_sentence(appraisal, kind, arm) for kind in kinds)
    detail = " ".join(
        [*more, "What comes after rests on assumptions, and not on observed data.", _BRACKETS, *origin_notes(appraisal)]
    )
    chart = Chart("", "Years, undiscounted", "", panels, x_rule=0, rows=rows)
    return Slide("How much is extrapolated", message.removesuffix("."), [detail], chart, _warned(appraisal))


def _structures(appraisal: Appraisal, arm: str) -> Slide:
    chart = _illness_death.illness_death_chart(appraisal, arm)
    if reason := _illness_death.why_no_check(appraisal):
        return Slide("A cross-check", "No illness-death model could be fitted", [reason], chart)
    partitioned, other = (
        written(_states.outcome(one, "alive", arm).interval()) for one in _illness_death.structures(appraisal).values()
    )
    what = _states.outcome_name(appraisal, "alive") + f" with {arm}" * (len(appraisal.arms) > 1)
    message = f"{what} are {other} by an illness-death model, and {partitioned} by partitioned survival"
    whose = f" The curves are for {arm}." * (len(appraisal.arms) > 1)
    detail = f"To {horizon_of(appraisal)}, undiscounted.{whose} {_illness_death.transitions_sentence(appraisal)}"
    warnings = [*appraisal.illness_death().warnings, *_illness_death.population_cautions(appraisal)]
    if len(warnings) > _MOST_WARNINGS:
        warnings = [f"The illness-death model has {counted(len(warnings), 'warning')}: see {_WHERE}."]
    topic = (
        "A cross-check" if appraisal.settings.structure == "partitioned" else f"{ASSUMPTION}: an illness-death model"
    )
    return Slide(topic, message, [detail], chart, warnings)


def _range(appraisal: Appraisal, arm: str) -> Slide:
    message = _scenarios.range_sentence(appraisal, arm).removesuffix(".")
    chart = _scenarios.appraisal_scenario_chart(appraisal, arm)
    return Slide("Scenarios", message, ["Lines are 95% intervals."], chart, _warned(appraisal))


def appraisal_story(appraisal: Appraisal) -> list[Teller]:
    """Each makes its slide for an arm: a treated one, if there is any. The result comes before what it rests on."""
    tellers: list[Teller] = [_data, _years, *[_gain] * (len(appraisal.arms) > 1)]
    is_partitioned = appraisal.settings.structure == "partitioned"
    tellers += [_structures] * (not is_partitioned)
    tellers += [*(partial(_assumption, kind) for kind in modelled_kinds(appraisal)), _reliance]
    tellers += [_structures] * (is_partitioned and not appraisal.why_no_illness_death())
    return tellers + [_range] * (len(_scenarios.cases(appraisal, judged_arms(appraisal.overall)[0])) > 1)
