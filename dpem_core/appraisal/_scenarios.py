"""An appraisal under its endpoints' scenarios. Those of one name go together."""

from dataclasses import replace

from dpem_core._endpoints import Kind
from dpem_core.analysis._analysis import Scenario
from dpem_core.analysis._scenarios import ready_made
from dpem_core.appraisal._appraisal import Appraisal


def scenarios(appraisal: Appraisal, arm: str) -> dict[str, Appraisal]:
    """By name: the user's own, then the ready-made ones for a treated `arm`. One whose model has no fit is left out.

    A scenario's model and effect are its own endpoint's. Its floor and discount rate are every endpoint's.
    """
    parts: dict[str, dict[Kind, Scenario]] = {}
    for kind, results in appraisal.endpoints.items():
        for one in results.analysis.scenarios:
            parts.setdefault(one.name, {})[kind] = one
    taken = set(parts)
    for kind, results in appraisal.endpoints.items():
        # How long a drug works says nothing of how long it is taken.
        for one in ready_made(results, arm) if kind != "treatment" else ():
            parts.setdefault(one.name + " (ready-made)" * (one.name in taken), {})[kind] = one
    found = {name: under(appraisal, part) for name, part in parts.items() if _can_act(appraisal, part)}
    return {name: one for name, one in found.items() if one}


def _can_act(appraisal: Appraisal, parts: dict[Kind, Scenario]) -> bool:
    """An illness-death model has no use for another model of, or effect on, death or progression."""
    replaced = [one for kind, one in parts.items() if kind != "treatment"]
    return appraisal.settings.structure == "partitioned" or not any(
        one.model or one.treatment_effect for one in replaced
    )


def under(appraisal: Appraisal, parts: dict[Kind, Scenario]) -> Appraisal | None:
    shared = {
        key: next((value for one in parts.values() if (value := getattr(one, key)) is not None), None)
        for key in ("floor", "discount_rate")
    }
    endpoints, models = {}, {}
    for kind, results in appraisal.endpoints.items():
        scenario = parts.get(kind, Scenario(name="shared")).replace(**shared)
        models[kind] = scenario.model or appraisal.models[kind]
        if models[kind] not in results.whole_models():
            return None
        endpoints[kind] = results.under(scenario)
    return replace(appraisal, endpoints=endpoints, models=models)
