"""An appraisal beside its scenarios."""

from dpem_core._endpoints import WORDS
from dpem_core._errors import quoted
from dpem_core.analysis._results import Results
from dpem_core.analysis._scenarios import BASE_CASE, judged_arms
from dpem_core.analysis._warnings import late_scenarios
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._scenarios import scenarios
from dpem_core.appraisal._states import State
from dpem_core.outcomes._treatment_effect import describe_scenario
from dpem_core.report._chart import GREY, Chart, Panel
from dpem_core.report._charts import point
from dpem_core.report._listing import Heading, Listing, written
from dpem_core.report.appraisal._states import STATE_COLOURS, outcome, outcome_name, state_names
from dpem_core.report.appraisal._words import discounted_at, horizon_of, modelled_kinds, table_note


def cases(appraisal: Appraisal, arm: str) -> list[tuple[str, Appraisal]]:
    """The appraisal as set, and then each scenario, by name."""
    is_chosen = all(appraisal.endpoints[kind].analysis.base_case for kind in modelled_kinds(appraisal))
    return [(BASE_CASE if is_chosen else "As set", appraisal), *scenarios(appraisal, arm).items()]


def _floor(results: Results, model: str) -> bool:
    return bool(results.analysis.population) and results.is_floored(results.fit(model, results.trial.names[0]))


def _changes(base: Appraisal, case: Appraisal) -> str:
    """Read from the two appraisals, since a scenario of one name may set something in each endpoint."""
    found: dict[str, list[str]] = {}
    for kind, results in case.endpoints.items():
        model, effect, before = case.models[kind], results.analysis.treatment_effect, base.endpoints[kind]
        own = [f"model '{model}'"] * (model != base.models[kind])
        own += [f"effect {describe_scenario(effect)}"] * (effect != before.analysis.treatment_effect)
        if _floor(results, model) != _floor(before, model):
            own.append("floored" if _floor(results, model) else "no floor")
        if own:
            found.setdefault(", ".join(own), []).append(WORDS[kind].survival)
    parts = [f"{', '.join(kinds).capitalize()}: {change}" for change, kinds in found.items()]
    if case.analysis.discount_rate != base.analysis.discount_rate:
        parts.append(discounted_at(case).capitalize())
    return ". ".join(parts) or "Nothing"


def appraisal_scenario_table(appraisal: Appraisal, only: str | None = None) -> Listing:
    """For every treated arm, or `only` one. It has no rows where there is no scenario."""
    arms = [only] if only else judged_arms(appraisal.overall)
    states, rows, shown = state_names(appraisal), [], set()
    for arm in arms:
        found, base = cases(appraisal, arm), outcome(appraisal, "alive", arm, True).estimate
        for name, case in found if len(found) > 1 else ():
            discounted = outcome(case, "alive", arm, True).interval()
            changes, change = (
                ("", None) if case is appraisal else (_changes(appraisal, case), discounted.estimate - base)
            )
            values = [outcome(case, state, arm).interval() for state in states]
            rows.append([*[arm] * (len(arms) > 1), name, changes, *values, discounted, change])
        shown |= {name for name, _ in found[1:]}
    headings = [*[Heading("Arm")] * (len(arms) > 1), Heading("Scenario"), Heading("What changes")]
    headings += [Heading(outcome_name(appraisal, state), ".2f") for state in states]
    headings += [Heading(f"{outcome_name(appraisal, 'alive')}, discounted", ".2f"), Heading("Its change", "+.2f")]
    own = [one for results in appraisal.endpoints.values() for one in results.analysis.scenarios]
    absent = dict.fromkeys(one.name for one in own if one.name not in shown)
    unused = "An illness-death model takes no other model of progression or death, and no imposed effect."
    is_partitioned = appraisal.settings.structure == "partitioned"
    note = table_note(
        appraisal,
        f"The change is from the first row{' of its arm' * (len(arms) > 1)}, which is {discounted_at(appraisal)}.",
        unused * (not is_partitioned),
        f"Left out{', as their model has no fit' * is_partitioned}: {quoted(absent)}." * bool(absent),
        *dict.fromkeys(late_scenarios(own, appraisal.analysis.horizon)),
    )
    whose = f" with {arms[0]}" * (len(arms) == 1)
    against = f": gains{whose} against {appraisal.arms[0]}" * (len(appraisal.arms) > 1)
    return Listing(f"Scenarios{against}, to {horizon_of(appraisal)}", headings, rows, note)


def appraisal_scenario_chart(appraisal: Appraisal, arm: str) -> Chart:
    """A panel for life years, and one for those free of progression."""
    found, panels = cases(appraisal, arm), []
    states: list[State] = ["alive", "progression_free"]
    for state in (state for state in states if state in state_names(appraisal)):
        series = [
            point(name, row, outcome(case, state, arm, True).interval(), GREY if row else STATE_COLOURS[state])
            for row, (name, case) in enumerate(found)
        ]
        panels.append(Panel(outcome_name(appraisal, state), series))
    return Chart(
        "Scenarios" + f": {arm}" * (len(appraisal.arms) > 2),
        f"To {horizon_of(appraisal)}, discounted",
        "",
        panels,
        x_rule=0 if len(appraisal.arms) > 1 else None,
        rows=[name for name, _ in found],
    )


def range_sentence(appraisal: Appraisal, arm: str) -> str:
    """Empty where there is no scenario."""
    found = [(float(outcome(case, "alive", arm, True).estimate), name) for name, case in cases(appraisal, arm)]
    if len(found) == 1:
        return ""
    (low, lowest), (high, highest) = min(found), max(found)
    what = outcome_name(appraisal, "alive").lower() + f" with {arm}" * (len(appraisal.arms) > 1)
    opening = f"Over the scenarios, discounted {what} to {horizon_of(appraisal)}"
    if written(low) == written(high):
        return f"{opening} stay at {written(low)}."
    return f"{opening} run from {written(low)} ({lowest}) to {written(high)} ({highest})."
