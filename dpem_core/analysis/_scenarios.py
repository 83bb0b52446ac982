"""The base case beside its scenarios, and beside the structural choices that need no refit."""

from collections.abc import Sequence
from typing import NamedTuple

from dpem_core._errors import shortened
from dpem_core._interval import Interval
from dpem_core.analysis._analysis import Scenario
from dpem_core.analysis._results import Results
from dpem_core.outcomes._treatment_effect import TreatmentEffect

BASE_CASE = "Base case"


class Outcome(NamedTuple):
    """Life years gained by an arm; or, where there is one arm, its mean survival."""

    name: str
    model: str
    results: Results
    plain: Interval
    discounted: Interval


class Swing(NamedTuple):
    label: str
    values: tuple[float, float]


def judged_arms(results: Results) -> list[str]:
    return results.trial.names[1:] or results.trial.names


def _value(results: Results, model: str, arm: str, of_gain: bool, discounted: bool = False) -> Interval:
    if of_gain:
        return results.life_years_gained(model, arm, discounted=discounted).years
    means = results.means(results.fit(model, arm))
    return means.discounted if discounted else means.horizon


def ready_made(results: Results, arm: str) -> list[Scenario]:
    """For a treated arm, that its effect stops with the trial and that it lasts."""
    if arm == (control := results.trial.names[0]):
        return []
    stops = TreatmentEffect(kind="stops", start=results.trial.observed_until(arm, control))
    lasts = TreatmentEffect(kind="lasts")
    return [
        Scenario(name="The effect stops", treatment_effect=stops),
        Scenario(name="The effect lasts", treatment_effect=lasts),
    ]


def all_scenarios(results: Results, arm: str) -> list[Scenario]:
    """The user's own, and then the ready-made ones, which keep their names unless those are taken."""
    own = results.analysis.scenarios
    taken = {one.name for one in own}
    more = [one.replace(name=one.name + " (ready-made)" * (one.name in taken)) for one in ready_made(results, arm)]
    return [*own, *more]


def outcomes(results: Results, model: str, arm: str, scenarios: Sequence[Scenario] = ()) -> list[Outcome]:
    """The `model` as set, and then each scenario whose own model worked."""
    first = Scenario(name=BASE_CASE if model == results.analysis.base_case else "As set")
    found, of_gain = [], len(results.trial.arms) > 1
    for scenario in (first, *scenarios):
        if (own := scenario.model or model) in results.whole_models():
            changed = results.under(scenario)
            values = (_value(changed, own, arm, of_gain, discounted) for discounted in (False, True))
            found.append(Outcome(scenario.name, own, changed, *values))
    return found


def swings(results: Results, model: str, arm: str, of_gain: bool) -> list[Swing]:
    """The estimate at each end of every structural choice."""

    def at(discounted: bool = False, **changes: object) -> float:
        changed = results.under(Scenario.model_validate({"name": "swing", **changes}))
        return float(_value(changed, model, arm, of_gain, discounted).estimate)

    analysis, found = results.analysis, []
    by_model = {name: float(_value(results, name, arm, of_gain).estimate) for name in results.whole_models()}
    if len(by_model) > 1:
        low, high = min(by_model, key=by_model.__getitem__), max(by_model, key=by_model.__getitem__)
        names = shortened(low, max(17, 34 - len(high))), shortened(high, max(17, 34 - len(low)))  # to fit an axis
        found.append(Swing(f"Model ({', '.join(names)})", (by_model[low], by_model[high])))
    if arm != results.trial.names[0]:
        stops, lasts = (at(treatment_effect=one.treatment_effect) for one in ready_made(results, arm))
        found.append(Swing("The effect (stops, lasts)", (stops, lasts)))
    if analysis.population:
        found.append(Swing("Population floor (off, on)", (at(floor=False), at(floor=True))))
    if analysis.discount_rate:
        found.append(Swing(f"Discount rate (0%, {100 * analysis.discount_rate:g}%)", (at(), at(discounted=True))))
    return found
