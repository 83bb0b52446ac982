"""Whether the curve matters: the economics under every model and scenario, and with each input at its limits."""

from dataclasses import replace
from typing import NamedTuple

from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import FitError, shortened
from dpem_core._progress import Progress, in_threads
from dpem_core.analysis._analysis import Scenario
from dpem_core.analysis._scenarios import Swing, judged_arms
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._scenarios import scenarios, under
from dpem_core.appraisal.economics._amounts import amounts
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._inputs import Input


class Case(NamedTuple):
    name: str
    varied: Kind | None  # the endpoint whose model is changed; None for a scenario or a structure
    economics: Economics


def _passing(appraisal: Appraisal) -> Economics:
    return Economics(appraisal, in_passing=True)


def cases(economics: Economics) -> list[Case]:
    """Each other model of each endpoint, with the rest as they are; then the scenarios, and the other structure.

    There are none with the user's own model, which was run on one set of curves.
    """
    appraisal, found = economics.appraisal, []
    if economics.settings.own_model:
        return []
    is_partitioned = economics.settings.structure == "partitioned"
    for kind, results in appraisal.endpoints.items():
        for model in results.whole_models() if is_partitioned or kind == "treatment" else ():
            if model != appraisal.models[kind]:
                name = f"{WORDS[kind].survival.capitalize()}: {model}" if len(appraisal.endpoints) > 1 else model
                found.append(Case(name, kind, _passing(replace(appraisal, models={**appraisal.models, kind: model}))))
    for name, one in scenarios(appraisal, judged_arms(appraisal.overall)[0]).items():
        found.append(Case(name, None, _passing(one)))
    if not is_partitioned:
        found.append(Case("Partitioned survival", None, _passing(appraisal.with_settings(structure="partitioned"))))
    elif not appraisal.why_no_illness_death():
        try:
            appraisal.illness_death()
        except FitError:
            return found
        found.append(Case("Illness-death model", None, _passing(appraisal.with_settings(structure="illness_death"))))
    return found


def prepare_cases(economics: Economics, progress: Progress) -> None:
    """The slow part. No utility or cost changes it."""

    def prepare(case: Case) -> None:
        progress.check()
        amounts(case.economics.appraisal, in_passing=True)

    in_threads(prepare, cases(economics))


def swings(economics: Economics, arm: str) -> list[Swing]:
    """The arm's net benefit against the control, at each end of every structural choice, utility and cost."""
    if economics.settings.own_model:
        return []
    appraisal, known, found = economics.appraisal, cases(economics), []

    def benefit(one: Economics) -> float:
        return float(one.net_benefit(arm).estimate)

    def changed(**changes: object) -> float:
        other = under(appraisal, {"overall": Scenario.model_validate({"name": "swing", **changes})})
        assert other is not None
        return benefit(_passing(other))

    for kind in appraisal.endpoints:
        by_model = {appraisal.models[kind]: benefit(economics)}
        by_model |= {
            one.economics.appraisal.models[kind]: benefit(one.economics) for one in known if one.varied == kind
        }
        if len(by_model) > 1:
            low, high = min(by_model, key=by_model.__getitem__), max(by_model, key=by_model.__getitem__)
            what = WORDS[kind].survival.capitalize() if len(appraisal.endpoints) > 1 else "Model"
            found.append(
                Swing(f"{what} ({shortened(low, 17)}, {shortened(high, 17)})", (by_model[low], by_model[high]))
            )
    own = {one.name for results in appraisal.endpoints.values() for one in results.analysis.scenarios}
    if len(ready := [one for name, one in scenarios(appraisal, arm).items() if name not in own]) == 2:
        found.append(Swing("The effect (stops, lasts)", (benefit(_passing(ready[0])), benefit(_passing(ready[1])))))
    if rate := appraisal.analysis.discount_rate:
        found.append(Swing(f"Discount rate (0%, {100 * rate:g}%)", (changed(discount_rate=0.0), benefit(economics))))
    for one in economics.inputs:
        low_end, high_end = _limits(economics, one)
        ends = [benefit(Economics(appraisal, {one: value})) for value in (low_end, high_end)]
        style = ".2f" if one.kind == "utility" else ",.0f"
        found.append(Swing(f"{shortened(one.label, 36)} ({low_end:{style}} to {high_end:{style}})", (ends[0], ends[1])))
    return found


def _limits(economics: Economics, one: Input) -> tuple[float, float]:
    """A utility stays on its own side of the other state's."""
    (low, high), means = one.limits(), {other.key: other.mean for other in economics.inputs if other.kind == "utility"}
    if one.kind == "utility" and one.key == "progressed":
        return low, min(high, means["progression_free"])
    return (max(low, means["progressed"]) if one.kind == "utility" and one.key == "progression_free" else low), high
