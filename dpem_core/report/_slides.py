"""The story for a committee: one message and one picture at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from dpem_core._errors import counted, years
from dpem_core.analysis._analysis import model_named
from dpem_core.analysis._results import Results
from dpem_core.analysis._scenarios import all_scenarios, outcomes
from dpem_core.analysis._warnings import warnings_of
from dpem_core.report import _charts
from dpem_core.report._base_case import scenario_chart
from dpem_core.report._chart import GREY, Chart, Panel, Series, model_style
from dpem_core.report._findings import assumption_in_brief, assumption_in_words, how_it_acts
from dpem_core.report._fitted import fitted_sentence
from dpem_core.report._listing import in_years, written
from dpem_core.report._methods import adjustments
from dpem_core.report._tables import unequal_follow_up
from dpem_core.trial._summary import origin_note

DATA, ASSUMPTION = "The data", "The assumption"
_MOST_WARNINGS = 2


class Slide(NamedTuple):
    topic: str
    message: str
    details: Sequence[str]
    chart: Chart
    cautions: Sequence[str] = ()
    notes: Sequence[str] = ()  # for the speaker


def _data(results: Results, model: str, arm: str) -> Slide:
    trial = results.trial
    patients, events = (sum(getattr(one, name) for one in trial.arms) for name in ("patients", "events"))
    message = f"The trial followed {counted(patients, 'patient')} for up to {years(trial.follow_up)}"
    needed = f"{results.words.survival} over {years(results.analysis.horizon)}"
    detail = f"It saw {counted(events, 'event')}. The decision needs {needed}."
    return Slide(
        DATA,
        message,
        [detail, *unequal_follow_up(trial), *filter(None, [origin_note(trial)])],
        _charts.kaplan_meier_chart(trial, results.words),
    )


def assumption_slide(results: Results, model: str, arm: str) -> Slide:
    message, details = assumption_in_brief(results, model, arm)
    whole = assumption_in_words(model_named(results.analysis, model), results.analysis.horizon)
    whole += [*how_it_acts(results, model), *adjustments(results.analysis)]
    chart = _charts.arms_chart(results, model, of_hazard=True)
    return Slide(
        ASSUMPTION, message.removesuffix("."), [*details, fitted_sentence(results, model, arm)], chart, notes=whole
    )


def _curves(results: Results, model: str, arm: str) -> Slide:
    trial, horizon = results.trial, years(results.analysis.horizon)
    means = {name: in_years(results.means(results.fit(model, name)).horizon) for name in (arm, trial.names[0])}
    parts = [f"{mean} with {name}" if len(trial.arms) > 1 else mean for name, mean in means.items()]
    detail = f"To {horizon}, undiscounted. Brackets and bands are 95% intervals."
    message = f"{results.words.mean.capitalize()} is {', and '.join(parts)}"
    return Slide("The curves", message, [detail], _charts.arms_chart(results, model))


def _only(results: Results, arm: str) -> Results:
    return replace(results, fits=tuple(fit for fit in results.fits if fit.arm in (arm, results.trial.names[0])))


def _gain(results: Results, model: str, arm: str) -> Slide:
    gain, discounted = (results.life_years_gained(model, arm, discounted=flag) for flag in (False, True))
    detail = (
        f"To {years(results.analysis.horizon)}. The chance of a gain is {written(gain.probability_positive, '.1%')}. "
        f"Discounted at {100 * results.analysis.discount_rate:g}%, the gain is {in_years(discounted.years)}."
    )
    if (error := results.simulation_error(results.fit(model, arm), of_gain=True)) and 2 * error >= 0.05:
        detail += f" Simulation error is ±{2 * error:.2f}."
    detail = f"{detail} {origin_note(results.trial)}".strip()
    chart = _charts.gain_chart(_only(results, arm), highlight=model)
    chart = replace(chart, panels=[Panel("", panel.series) for panel in chart.panels if panel.series])
    message = f"{arm} gains {in_years(gain.years, results.words.years)} over {results.trial.names[0]}"
    return Slide(results.words.gained.capitalize(), message, [detail], chart)


def _reliance(results: Results, model: str, arm: str) -> Slide:
    follow_up = results.trial.observed_until(arm, results.trial.names[0])
    horizon = results.analysis.horizon
    ending = "the trial ends" if follow_up == results.trial.follow_up else "the shorter arm's follow-up ends"
    if len(results.trial.arms) > 1:
        gain, what = results.life_years_gained(model, arm), f"the gain in {results.words.years}"
        whole, beyond, share = gain.years, gain.beyond_follow_up, gain.share_beyond
        others = [results.life_years_gained(fit.model, arm).years.estimate for fit in results.pairs() if fit.arm == arm]
    else:
        total, observed = (results.curves(model).mean_survival(until) for until in (horizon, follow_up))
        whole = total.interval()
        beyond = (total - observed).interval()
        share = ((total - observed) / total).interval()
        what = results.words.mean
        share = share._replace(estimate=beyond.estimate / whole.estimate)
        others = [results.means(fit).horizon.estimate for fit in results.working()]
    message = f"{written(share, '.0%')} of {what} comes after {ending}"
    if not 0 <= share.estimate <= 1 or whole.estimate <= 0:
        message = f"After {ending}, the difference between the arms is {in_years(beyond, results.words.years)}"
    details = [f"That part, {in_years(beyond)}, rests on the assumption and not on observed data."]
    details += [
        f"Across the {len(others)} models fitted, {what} runs from {written(min(others), '.1f')} to "
        f"{written(max(others), '.1f')} years."
    ] * (len(others) > 1)
    bars = [
        Series("Seen in the trial", [whole.estimate - beyond.estimate], [0], GREY, "bars", legend=False),
        Series(
            "Extrapolated", [beyond.estimate], [1], model_style(results.analysis, model)["colour"], "bars", legend=False
        ),
    ]
    rows = [f"Seen: the first {years(follow_up)}", f"Extrapolated: to {years(horizon)}"]
    chart = Chart(
        "", what.capitalize() + ", years" * (len(results.trial.arms) == 1), "", [Panel("", bars)], x_rule=0, rows=rows
    )
    return Slide("How much rests on the assumption", message, details, chart)


def _scenarios(results: Results, model: str, arm: str) -> Slide:
    estimates = [one.discounted.estimate for one in outcomes(results, model, arm, all_scenarios(results, arm))]
    what, unit = ("gain", results.words.years) if len(results.trial.arms) > 1 else (results.words.mean, "years")
    low, high = (written(end(estimates), ".1f") for end in (min, max))
    message = f"Over the scenarios, the discounted {what} runs from {low} to {high} {unit}"
    return Slide("Scenarios", message, ["Lines are 95% intervals."], scenario_chart(results, model, arm))


def cautions(results: Results, slide: Slide, model: str, arm: str, where: str) -> list[str]:
    """The model's warnings, on the slide of its assumption if they are few; or else `where` to find them."""
    warnings = dict.fromkeys(
        text for name in (results.trial.names[0], arm) for text in warnings_of(results, model, name)
    )
    if slide.topic == ASSUMPTION and len(warnings) <= _MOST_WARNINGS:
        return list(warnings)
    return [f"This model has {counted(len(warnings), 'warning')}: see {where}."] * bool(
        warnings and slide.topic != DATA
    )


def story(results: Results) -> list[Callable[[Results, str, str], Slide]]:
    """Each makes its slide for a model and an arm: a treated one, if there is any."""
    gain = [_gain] * (len(results.trial.arms) > 1)
    scenarios = [_scenarios] * bool(gain or results.analysis.scenarios)
    return [_data, assumption_slide, _curves, *gain, _reliance, *scenarios]
