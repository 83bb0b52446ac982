"""The dashboard's edits of an analysis, each of which keeps the rest of it in step."""

import math
from collections.abc import Sequence
from typing import Any

from dpem_core.analysis._analysis import (
    Analysis,
    Model,
    model_named,
    priors_of,
)
from dpem_core.model._dpem import Dpem, belief_start
from dpem_core.outside._registry import RegistryCounts


def with_model(analysis: Analysis, model: Model, in_place_of: str | None = None) -> Analysis:
    """With a model changed, or added: a DPEM after the others of its kind, and a baseline at the end."""
    models = list(analysis.models)
    names = [one.name for one in analysis.models]
    if (in_place_of or model.name) in names:
        models[names.index(in_place_of or model.name)] = model
    else:
        models.insert(len(priors_of(analysis)) if isinstance(model, Dpem) else len(models), model)

    def renamed(name: str | None) -> str | None:
        return model.name if name and name == in_place_of else name

    return analysis.replace(
        models=tuple(models),
        base_case=renamed(analysis.base_case),
        scenarios=tuple(one.replace(model=renamed(one.model)) for one in analysis.scenarios),
        draws_for=tuple(map(renamed, analysis.draws_for)),
    )


def with_registry(
    analysis: Analysis, name: str, external: Sequence[RegistryCounts], arms: Sequence[str], follow_up: float
) -> Analysis:
    """With a prior's counts replaced. A belief that was to hold before they end keeps its wait, from their end."""
    old = model_named(analysis, name)
    new = old.replace(external=tuple(external))

    def later(belief: Any, among: Sequence[str]) -> Any:
        before, after = (max(belief_start(one, arm, arms, follow_up) for arm in among) for one in (old, new))
        too_early = belief.hold_by and belief.hold_by <= after
        return belief.replace(hold_by=math.ceil(after + max(belief.hold_by - before, 1))) if too_early else belief

    beliefs = tuple(later(own, [own.name]) for own in new.arm_beliefs)
    return with_model(analysis, later(new, arms).replace(arm_beliefs=beliefs))


def without_model(analysis: Analysis, name: str) -> Analysis:
    return analysis.replace(models=tuple(model for model in analysis.models if model.name != name))
