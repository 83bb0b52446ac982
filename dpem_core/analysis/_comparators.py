"""Comparators from published hazard ratios, as further arms of every model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dpem_core._errors import InputError, suggestion
from dpem_core.analysis._analysis import Analysis
from dpem_core.outcomes._comparator import Comparator, under_ratio
from dpem_core.outcomes._fit import Fit
from dpem_core.trial._summary import ArmSummary, TrialSummary

_RATIOS = 2_000  # a purpose of random numbers


def check_comparators(analysis: Analysis, arms: Sequence[str]) -> None:
    for one in analysis.comparators:
        if one.name in arms:
            raise InputError(f"The comparator '{one.name}' has the name of an arm in the data. Give it another.")
        if one.arm not in (None, *arms):
            raise InputError(
                f"The comparator '{one.name}' is set against an arm '{one.arm}'. {suggestion(one.arm or '', arms)}"
            )


def with_comparators(analysis: Analysis, trial: TrialSummary, fits: Sequence[Fit]) -> tuple[TrialSummary, list[Fit]]:
    check_comparators(analysis, trial.names)
    arms, added = list(trial.arms), []
    for number, one in enumerate(analysis.comparators):
        base = trial.arm(one.arm or trial.names[0])
        arms.insert(0 if one.control else len(arms), _summary(one, base))
        added += [_derived(fit, one, [analysis.seed, _RATIOS, number]) for fit in fits if fit.arm == base.name]
    trial = trial.replace(arms=tuple(arms)) if analysis.comparators else trial
    models = list(dict.fromkeys(fit.model for fit in fits))
    return trial, sorted([*fits, *added], key=lambda fit: (models.index(fit.model), trial.names.index(fit.arm)))


def _summary(comparator: Comparator, base: ArmSummary) -> ArmSummary:
    """It has no patients and no curve, and keeps only the end of its arm's follow-up."""
    nothing = {"patients": 0, "events": 0, "person_years": 0, "effective_patients": None, "at_risk": ()}
    curve = {"times": base.times[-1:], "survival": (), "lower": (), "upper": (), "mean_survival": (0, 0, 0)}
    return base.replace(name=comparator.name, origin="published", **nothing, **curve)


def _derived(base: Fit, comparator: Comparator, seed: list[int]) -> Fit:
    curves = base.curves and under_ratio(base.curves, comparator, np.random.default_rng(seed))
    return replace(
        base,
        arm=comparator.name,
        curves=curves,
        likelihood=None,
        sampling=None,
        loo=None,
        uptake=None,
        sweep=(),
        background=(),
    )
