"""What leads every export of an appraisal: its result, what that rests on, and its warnings."""

from typing import NamedTuple

from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import years
from dpem_core.analysis._analysis import model_named
from dpem_core.analysis._scenarios import judged_arms
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._cautions import cautions
from dpem_core.appraisal.economics._cautions import economic_cautions
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.outcomes._curves import Quantity
from dpem_core.report._findings import assumption_in_words, how_it_acts
from dpem_core.report._listing import written
from dpem_core.report._methods import adjustments
from dpem_core.report._tables import data_warnings, problems
from dpem_core.report.appraisal._illness_death import population_cautions, transitions_sentence
from dpem_core.report.appraisal._pairing import pairing_sentences
from dpem_core.report.appraisal._scenarios import range_sentence
from dpem_core.report.appraisal._states import gain_sentence, mean_sentence, outcome, outcome_name
from dpem_core.report.appraisal._words import STATE_OF, horizon_of, modelled_kinds, own_results


class Reliance(NamedTuple):
    """An arm's gain in an endpoint, or a lone arm's years, on either side of the end of follow-up."""

    follow_up: float
    seen: Quantity
    beyond: Quantity


def reliance(appraisal: Appraisal, kind: Kind, arm: str) -> Reliance:
    state, control = STATE_OF[kind], appraisal.arms[0]
    until = appraisal.endpoints[kind].trial.observed_until(arm, control)
    own, other = (appraisal.states(one).measured(lambda curves: curves.mean_survival(until)) for one in (arm, control))
    seen = own[state] if arm == control else own[state] - other[state]
    return Reliance(until, seen, outcome(appraisal, state, arm) - seen)


def reliance_sentence(appraisal: Appraisal, kind: Kind, arm: str) -> str:
    state, found = STATE_OF[kind], reliance(appraisal, kind, arm)
    what = outcome_name(appraisal, state).lower() + f" with {arm}" * (len(appraisal.arms) > 1)
    return (
        f"Of {written(float(outcome(appraisal, state, arm).estimate))} {what} to {horizon_of(appraisal)}, "
        f"{written(found.beyond.interval())} come after the {years(found.follow_up)} of follow-up."
    )


def main_kinds(appraisal: Appraisal) -> list[Kind]:
    """The endpoints in which more years are a benefit."""
    return [kind for kind in appraisal.endpoints if kind != "treatment"]


def result_sentences(appraisal: Appraisal) -> list[str]:
    """Each treated arm's gain, or a lone arm's years."""
    say = gain_sentence if len(appraisal.arms) > 1 else mean_sentence
    return [say(appraisal, arm) for arm in judged_arms(appraisal.overall)]


def _assumption(appraisal: Appraisal, kind: Kind) -> str:
    results, model = own_results(appraisal, kind), appraisal.models[kind]
    analysis = results.analysis
    reason = [f"Why this model: {analysis.base_case_reason}"] * bool(analysis.base_case and analysis.base_case_reason)
    belief = assumption_in_words(model_named(analysis, model), analysis.horizon)
    return " ".join(
        [f"The model is '{model}'.", *belief, *how_it_acts(results, model), *adjustments(analysis), *reason]
    )


def grounds(appraisal: Appraisal) -> dict[str, str]:
    """What the result rests on: a few sentences under each head."""
    arms, found = judged_arms(appraisal.overall), {}
    if appraisal.settings.structure == "illness_death":
        found["The structure"] = transitions_sentence(appraisal)
    found |= {WORDS[kind].survival.capitalize(): _assumption(appraisal, kind) for kind in modelled_kinds(appraisal)}
    found |= {
        "How much is extrapolated": " ".join(
            reliance_sentence(appraisal, kind, arm) for arm in arms for kind in main_kinds(appraisal)
        ),
        "The range": " ".join(range_sentence(appraisal, arm) for arm in arms).strip(),
        "How the draws are paired": " ".join(pairing_sentences(appraisal)),
    }
    return {head: text for head, text in found.items() if text}


def own_warnings(appraisal: Appraisal) -> list[str]:
    """Of the states, and not of any one endpoint."""
    is_illness_death = appraisal.settings.structure == "illness_death"
    return cautions(appraisal) + (population_cautions(appraisal) if is_illness_death else [])


def all_warnings(appraisal: Appraisal) -> list[str]:
    """Of the states and QALYs, each endpoint's data, and the models in use. One that endpoints share is said once."""
    found: dict[str, list[str]] = {}
    for kind in appraisal.endpoints:
        results = own_results(appraisal, kind)
        texts = data_warnings(results)
        for text in texts + problems(results, appraisal.models[kind])[1] * (kind in modelled_kinds(appraisal)):
            found.setdefault(text, []).append(WORDS[kind].survival)
    return [
        *own_warnings(appraisal),
        *economic_cautions(Economics(appraisal)),
        *(f"{', '.join(kinds).capitalize()}. {text}" for text, kinds in found.items()),
    ]
