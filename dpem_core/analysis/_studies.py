"""What sensitivity analyses and back-tests find. They are stored with a project."""

import math

from pydantic import Field

from dpem_core._settings import Settings
from dpem_core.analysis._analysis import Analysis
from dpem_core.data._options import DataOptions

Triple = tuple[float, float, float]  # an estimate and its 95% limits


class _Study(Settings):
    basis: Analysis
    checksum: str


def basis_of(analysis: Analysis) -> Analysis:
    """Without the settings that a study's numbers do not depend on."""
    plain = analysis.replace(base_case=None, base_case_reason=None, scenarios=(), draws_for=())
    plain = plain.replace(endpoint=None, setting=None, immunotherapy=None)
    return plain.replace(data=DataOptions(), elicitation=None, discount_rate=0, cycle_length=1)


class Variant(Settings):
    """One rerun: each arm's mean survival to the horizon, and each treated arm's life years gained."""

    setting: str
    value: str
    mean_survival: dict[str, Triple]
    life_years_gained: dict[str, Triple]
    problems: tuple[str, ...]
    # Monte Carlo standard errors, by arm.
    mean_survival_mcse: dict[str, float] = Field(default_factory=dict)
    life_years_gained_mcse: dict[str, float] = Field(default_factory=dict)


class Sensitivity(_Study):
    """The model as it stands, then a lower and a higher value of each setting in turn."""

    base: Variant
    variants: tuple[Variant, ...]


class Score(Settings):
    """One model on one arm, against the follow-up that was held back."""

    model: str
    arm: str
    error: str | None = None
    log_score: float | None = None  # of the held-back follow-up, given survival to the cut; higher is better
    mean_survival: Triple | None = None  # up to the back-test's `until`
    survival: tuple[float, ...] = ()  # at the back-test's `times`


class Backtest(_Study):
    cut: float
    until: float
    times: tuple[float, ...]
    observed_survival: dict[str, tuple[float, ...]]
    observed_mean: dict[str, Triple]
    scores: tuple[Score, ...]


def is_current(study: _Study, analysis: Analysis, checksum: str) -> bool:
    names = {model.name for model in study.basis.models}
    models = tuple(model for model in analysis.models if model.name in names)
    return study.checksum == checksum and study.basis == basis_of(analysis.replace(models=models))


def chance_difference(study: Sensitivity, arm: str, of_gain: bool) -> float:
    """How far a rerun can be from the base by simulation error alone: two standard errors of their difference."""
    base, *reruns = (
        (one.life_years_gained_mcse if of_gain else one.mean_survival_mcse).get(arm, 0.0)
        for one in (study.base, *study.variants)
    )
    return 2 * math.hypot(base, max(reruns, default=0))
