"""The base case: what helps to choose it, what it says in a few sentences, and its scenarios."""

from dpem_core._errors import counted, years
from dpem_core.analysis._analysis import model_named
from dpem_core.analysis._results import Results
from dpem_core.analysis._scenarios import all_scenarios, judged_arms, outcomes, ready_made
from dpem_core.analysis._warnings import late_scenarios
from dpem_core.outcomes._treatment_effect import describe_scenario, is_imposed
from dpem_core.report._chart import GREY, Chart, Panel, Series, model_style
from dpem_core.report._findings import assumption_in_words, how_it_acts
from dpem_core.report._listing import Heading, Listing, in_years, written
from dpem_core.report._methods import adjustments
from dpem_core.report._tables import INTERVALS
from dpem_core.trial._summary import origin_note


def _what(results: Results) -> str:
    return results.words.outcome(of_gain=len(results.trial.arms) > 1).capitalize()


def result_sentences(results: Results, model: str) -> list[str]:
    analysis, control = results.analysis, results.trial.names[0]
    means = {arm: in_years(results.means(results.fit(model, arm)).horizon) for arm in results.trial.names}
    opening = f"{results.words.mean.capitalize()} to {years(analysis.horizon)}"
    if len(means) == 1:
        return [f"{opening} is {means[control]}."]
    found = []
    for arm in judged_arms(results):
        gain, discounted = (results.life_years_gained(model, arm, discounted=flag).years for flag in (False, True))
        found.append(
            f"{_what(results)} with {arm} over {control} are {written(gain, '.1f')}, or "
            f"{written(discounted, '.1f')} when discounted at {100 * analysis.discount_rate:g}%."
        )
    each = ", and ".join(f"{mean} with {arm}" for arm, mean in means.items())
    return [*found, f"{opening} is {each}."]


def headline(results: Results, model: str) -> dict[str, str]:
    """A few sentences under each head."""
    analysis, trial = results.analysis, results.trial
    settings = model_named(analysis, model)
    assumption = [
        *assumption_in_words(settings, analysis.horizon),
        *how_it_acts(results, model),
        *adjustments(analysis),
    ]
    reason = analysis.base_case_reason if model == analysis.base_case else None
    lasting = " ".join(_stops_or_lasts(results, model, arm) for arm in trial.names[1:])
    return {
        "The result": " ".join([*result_sentences(results, model), origin_note(trial)]).strip(),
        "The assumption": " ".join(assumption),
        **({"Why this model": reason} if reason else {}),
        **({"How long the effect lasts": lasting} if lasting else {}),
        "How much rests on it": " ".join(_reliance(results, model, arm) for arm in judged_arms(results)),
        "The range": " ".join(_range(results, model, arm) for arm in judged_arms(results)),
    }


def _whose(results: Results, arm: str) -> str:
    return results.words.mean if len(results.trial.arms) == 1 else f"the gain with {arm}"


def _stops_or_lasts(results: Results, model: str, arm: str) -> str:
    _, stops, lasts = (written(one.plain, ".1f") for one in outcomes(results, model, arm, ready_made(results, arm)))
    return (
        f"If the effect stops when follow-up ends, {results.words.gained} with {arm} are {stops}. "
        f"If the effect lasts, they are {lasts}."
    )


def _reliance(results: Results, model: str, arm: str) -> str:
    until = results.trial.observed_until(arm, results.trial.names[0])
    if len(results.trial.arms) > 1:
        gain = results.life_years_gained(model, arm)
        whole, beyond = gain.years.estimate, gain.beyond_follow_up.estimate
    else:
        means = results.means(results.fit(model, arm))
        whole, beyond = means.horizon.estimate, means.horizon.estimate - means.observed.estimate
    share = f", or {beyond / whole:.0%}," if 0 <= beyond <= whole and whole > 0 else ""
    return (
        f"Of {_whose(results, arm)}, {written(beyond, '.1f')} years{share} come after the {years(until)} of follow-up."
    )


def _range(results: Results, model: str, arm: str) -> str:
    found = outcomes(results, model, arm, results.analysis.scenarios)
    if len(found) > 1:
        values, among = {one.name: one.discounted.estimate for one in found}, counted(len(found) - 1, "scenario")
        opening = f"With its {among}, {_whose(results, arm)}, discounted as each has it,"
    elif len(models := results.whole_models()) > 1:
        values = {name: outcomes(results, name, arm)[0].plain.estimate for name in models}
        opening = f"Over the {len(models)} models fitted, {_whose(results, arm)}"
    else:
        return "No other scenario was set, and no other model fitted."
    low, high = (pick(values, key=values.__getitem__) for pick in (min, max))
    return (
        f"{opening} runs from {written(values[low], '.1f')} years ({low}) to {written(values[high], '.1f')} ({high})."
    )


def lead_sentence(results: Results, model: str) -> str:
    if model == results.analysis.base_case:
        return f"The base case is '{model}'."
    return f"No base case has been chosen. This is '{model}', the first model."


def result_table(results: Results, model: str) -> Listing:
    rows = []
    for arm in results.trial.names:
        means, treated = results.means(results.fit(model, arm)), arm != results.trial.names[0]
        gains = [
            results.life_years_gained(model, arm, discounted=flag).years if treated else None for flag in (False, True)
        ]
        rows.append([arm, means.horizon, means.discounted, *gains])
    rate = f"discounted at {100 * results.analysis.discount_rate:g}%"
    names = [results.words.mean.capitalize(), f"Mean, {rate}"]
    names += [results.words.gained.capitalize(), f"Gained, {rate}"] * (len(rows) > 1)
    headings = [Heading("Arm"), *(Heading(name, ".2f") for name in names)]
    title = (
        f"{'Base case: ' * (model == results.analysis.base_case)}{model}, in years to {years(results.analysis.horizon)}"
    )
    return Listing(
        title, headings, [row[: len(headings)] for row in rows], f"{INTERVALS} {origin_note(results.trial)}".strip()
    )


def scenario_table(results: Results, model: str) -> Listing:
    arms, rows = judged_arms(results), []
    for arm in (arm for arm in arms if all_scenarios(results, arm)):
        base, *_ = found = outcomes(results, model, arm, all_scenarios(results, arm))
        for one in found:
            analysis = one.results.analysis
            settings = [one.model, f"discounted at {100 * analysis.discount_rate:g}%"]
            settings += [f"effect {describe_scenario(analysis.treatment_effect)}"] * is_imposed(
                analysis.treatment_effect
            )
            settings += ["floored"] * bool(analysis.population and analysis.population.floor)
            settings += ["no floor"] * one.results.floor_lifted
            change = None if one is base else one.discounted.estimate - base.discounted.estimate
            rows.append([*[arm] * (len(arms) > 1), one.name, "; ".join(settings), one.plain, one.discounted, change])
    headings = [*[Heading("Arm")] * (len(arms) > 1), Heading("Scenario"), Heading("Settings")]
    headings += [Heading(_what(results), ".2f"), Heading("Discounted", ".2f"), Heading("Its change", "+.2f")]
    absent = [one.name for one in results.analysis.scenarios if one.model not in (None, *results.whole_models())]
    note = (
        f"{INTERVALS} The change is from the first row."
        + f" Left out, as their model has no fit: {', '.join(absent)}." * bool(absent)
    )
    late = late_scenarios(results.analysis.scenarios, results.analysis.horizon)
    return Listing(
        f"Scenarios, to {years(results.analysis.horizon)}",
        headings,
        rows,
        " ".join([note, *late, origin_note(results.trial)]).strip(),
    )


def scenario_chart(results: Results, model: str, arm: str) -> Chart:
    found = outcomes(results, model, arm, all_scenarios(results, arm))
    colour = model_style(results.analysis, model)["colour"]
    series = [
        Series(
            one.name,
            [value.estimate],
            [row],
            GREY if row else colour,
            "points",
            [value.lower],
            [value.upper],
            legend=False,
        )
        for row, one in enumerate(found)
        for value in [one.discounted]
    ]
    title = "Scenarios" + f": {arm}" * (len(results.trial.arms) > 2)
    label = f"{_what(results)} to {years(results.analysis.horizon)}, discounted"
    return Chart(
        title, label, "", [Panel("", series)], x_rule=found[0].discounted.estimate, rows=[one.name for one in found]
    )
