"""The settings of a diffusion piecewise exponential model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dpem_core import _limits
from dpem_core._errors import InputError
from dpem_core._settings import Name, Number, Positive, Settings, number_or_table
from dpem_core.model.drifts._base import DriftWithCentre
from dpem_core.model.drifts._kinds import Drift, EffectDrift
from dpem_core.model.drifts._normal import NormalEffect
from dpem_core.model.drifts._past_trials import PastTrialsDrift, is_edition
from dpem_core.model.drifts._random_walk import RandomWalkDrift
from dpem_core.outside._named_files import with_files_read
from dpem_core.outside._registry import RegistryCounts

FIRST_LEVEL_SD = 2.0
FIRST_EFFECT_SD = 1.0
DEFAULT_KNOTS = 10  # expected during follow-up
# Up to the end of a registry, whose intervals cannot place more. In a joint model an arm has two processes' knots.
_MOST_DEFAULT_KNOTS = {"separate": 15, "joint": DEFAULT_KNOTS}
ACTIVE_SHARE = 0.5  # ω: the prior chance that a candidate knot is active

CONTROL_CODING = (
    "With the paper's coding only a treated arm carries the doubt about the effect, so the gain depends on which arm "
    "is the control, and can differ from zero between identical arms. The symmetric coding treats the arms alike."
)

Pace = Annotated[Number, Field(ge=1e-6, le=100)]
Year = Annotated[Positive, Field(le=1000)]


class SigmaPrior(Settings):
    """σ ~ Exponential(rate)."""

    rate: Annotated[Number, Field(ge=0.1, le=1000)] = 2.0


class KnotRatePrior(Settings):
    """Knots a year ~ Gamma(shape, rate)."""

    shape: Annotated[Number, Field(ge=0.1, le=1e6)]
    rate: Positive


class ArmBelief(Settings):
    """A drift and pace for one arm, in place of the model's."""

    name: Name
    drift: Drift
    pace: Pace | None = None
    hold_by: Year | None = None
    correlation: Annotated[Number, Field(ge=-1, le=1)] | None = None  # of its lasting doubt with the control's

    @model_validator(mode="after")
    def _pace_agrees(self) -> Self:
        _check_pace(self.drift, self.pace, self.hold_by)
        return self


def _check_pace(drift: Drift, pace: float | None, hold_by: float | None) -> None:
    if pace and hold_by and isinstance(drift, DriftWithCentre):
        raise ValueError("'hold_by' finds this drift's pace, so give only one of 'pace' and 'hold_by'.")
    if (pace or hold_by) and isinstance(drift, PastTrialsDrift):
        raise ValueError("A drift learnt from past trials has its own pace, so it takes no 'pace' or 'hold_by'.")


if TYPE_CHECKING:
    Sigma = float | SigmaPrior
    KnotRate = float | KnotRatePrior
else:
    Sigma = number_or_table(Annotated[Number, Field(ge=0.001, le=10)], SigmaPrior)
    KnotRate = number_or_table(Positive, KnotRatePrior)


class Dpem(Settings):
    """The diffusion piecewise exponential model. docs/reference.md explains each setting."""

    name: Name = "DPEM"
    kind: Literal["dpem"] = "dpem"
    drift: Drift = RandomWalkDrift()
    knot_rate: KnotRate | None = None
    sigma: Sigma = SigmaPrior()
    pace: Pace | None = None
    hold_by: Year | None = None
    after_trial: bool = False
    arms: Literal["separate", "joint"] = "separate"
    coding: Literal["control", "symmetric"] = "control"
    arm_beliefs: Annotated[tuple[ArmBelief, ...], Field(max_length=_limits.ARMS)] = ()
    effect_drift: EffectDrift | None = None
    covariates: Annotated[tuple[Name, ...], Field(max_length=_limits.COVARIATES)] = ()
    covariate_drift: EffectDrift | None = None
    profile: dict[str, Number | str] | None = None
    knot_rate_sweep: Annotated[tuple[Positive, ...], Field(max_length=12)] = ()
    candidate_knots: Annotated[tuple[Positive, ...], Field(max_length=_limits.KNOTS)] = ()
    discretisation: Literal["skew_symmetric", "euler_maruyama"] = "skew_symmetric"
    excess: bool = False
    external: Annotated[tuple[RegistryCounts, ...], Field(max_length=_limits.ARMS)] = ()

    @classmethod
    def _prepared(cls, values: dict[str, Any]) -> dict[str, Any]:
        return with_files_read(values)

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        _check_pace(self.drift, self.pace, self.hold_by)
        if isinstance(self.drift, PastTrialsDrift) and (self.effect_drift or self.covariate_drift):
            raise ValueError(
                "A drift learnt from past trials forecasts each arm's hazard as a whole, so it takes no "
                "'effect_drift' or 'covariate_drift'. For the treatment's effect, set its 'effect_kept'."
            )
        if self.external and self.covariates:
            raise ValueError("Registry counts are for a whole arm, so a model with 'external' takes no 'covariates'.")
        if self.excess and any(getattr(belief.drift, "population", False) for belief in beliefs_of(self)):
            raise ValueError(
                "With 'excess' the population's hazard is added, so the drift cannot be centred on it too."
            )
        if self.effect_drift and self.arms != "joint":
            raise ValueError("'effect_drift' is a belief about the treatment effect, so it needs arms = \"joint\".")
        if self.coding == "symmetric" and self.arms != "joint":
            raise ValueError("'coding' says how a joint model treats the arms, so it needs arms = \"joint\".")
        if self.arm_beliefs and self.arms == "joint":
            raise ValueError("A joint model has one baseline drift, so it cannot have 'arm_beliefs'.")
        if (self.covariate_drift or self.profile) and not self.covariates:
            raise ValueError("'covariate_drift' and 'profile' need 'covariates'.")
        if (self.knot_rate is not None) + bool(self.knot_rate_sweep) + bool(self.candidate_knots) > 1:
            raise ValueError("Give only one of 'knot_rate', 'knot_rate_sweep' and 'candidate_knots'.")
        for key, values in [
            ("covariates", self.covariates),
            ("candidate_knots", self.candidate_knots),
            ("knot_rate_sweep", self.knot_rate_sweep),
            ("arm_beliefs", [belief.name for belief in self.arm_beliefs]),
        ]:
            if len(set(values)) < len(values):
                raise ValueError(f"'{key}' lists the same entry twice.")
        return self


def for_arm(model: Dpem, arm: str) -> Dpem:
    """The model with this arm's own belief, if it has one."""
    own = next((belief for belief in model.arm_beliefs if belief.name == arm), model)
    return model.replace(drift=own.drift, pace=own.pace, hold_by=own.hold_by, arm_beliefs=())


def own_belief(model: Dpem, arm: str) -> ArmBelief:
    shared = ArmBelief(name=arm, drift=model.drift, pace=model.pace, hold_by=model.hold_by)
    return next((belief for belief in model.arm_beliefs if belief.name == arm), shared)


def with_belief(model: Dpem, arm: str | None, **changes: Any) -> Dpem:
    """The model with a new drift, pace or year to hold by: for one arm, or its own."""
    if arm is None:
        return model.replace(**changes)
    beliefs = {one.name: one for one in model.arm_beliefs} | {arm: own_belief(model, arm).replace(**changes)}
    return model.replace(arm_beliefs=tuple(beliefs.values()))


def acts_after_trial(model: Dpem) -> bool:
    return model.after_trial or isinstance(model.drift, PastTrialsDrift)


def beliefs_of(model: Dpem) -> list[Dpem | ArmBelief]:
    return [model, *model.arm_beliefs]


def uses_past_trials(model: Dpem) -> bool:
    return any(isinstance(belief.drift, PastTrialsDrift) for belief in beliefs_of(model))


def uses_edition_2(model: Dpem) -> bool:
    return any(is_edition(belief.drift, 2) for belief in beliefs_of(model))


def during_trial(model: Dpem) -> Dpem:
    """Of a model with one belief, only what shapes the fit to follow-up. Models that agree on it share a posterior."""
    plain = model.replace(name="DPEM", pace=None, hold_by=None, after_trial=False)
    if not acts_after_trial(model):
        return plain
    return plain.replace(
        drift=RandomWalkDrift(),
        effect_drift=RandomWalkDrift() if model.arms == "joint" else None,
        covariate_drift=RandomWalkDrift() if model.covariates else None,
    )


def counts_for(model: Dpem, arms: Sequence[str], control: str) -> list[RegistryCounts]:
    """The registry counts for any of these arms, each naming its own."""
    named = (counts if counts.arm else counts.model_copy(update={"arm": control}) for counts in model.external)
    return [counts for counts in named if counts.arm in arms]


def belief_start(model: Dpem, arm: str, arms: Sequence[str], follow_up: float) -> float:
    """Where an arm's extrapolation begins: after follow-up, and after any registry counts that are fitted with it."""
    if is_edition(own_belief(model, arm).drift, 2):  # its later counts update the forecast, and are not sampled
        return follow_up
    counts = counts_for(model, arms if model.arms == "joint" else [arm], arms[0])
    return max([follow_up, *(max(one.stop) for one in counts)])


def effect_drift(model: Dpem) -> EffectDrift:
    return model.effect_drift or NormalEffect()


def covariate_drift(model: Dpem) -> EffectDrift:
    return model.covariate_drift or NormalEffect()


def mean_knot_rate(model: Dpem, follow_up: float, sampled_until: float = 0) -> float:
    """The prior mean of the active knots a year. Registry counts may have the hazard `sampled_until` a later year."""
    if model.candidate_knots:
        return ACTIVE_SHARE * len(model.candidate_knots) / follow_up
    if isinstance(model.knot_rate, KnotRatePrior):
        return model.knot_rate.shape / model.knot_rate.rate
    return model.knot_rate or min(
        DEFAULT_KNOTS / follow_up, _MOST_DEFAULT_KNOTS[model.arms] / max(follow_up, sampled_until)
    )


def check_knots(model: Dpem, follow_up: float) -> None:
    expected = max([mean_knot_rate(model, follow_up), *model.knot_rate_sweep]) * follow_up
    if expected > _limits.KNOTS:
        raise InputError(
            f"The knot rate of '{model.name}' puts about {expected:,.0f} knots in {follow_up:.3g} years of follow-up, "
            f"and the limit is {_limits.KNOTS}. About {DEFAULT_KNOTS} is usual."
        )
    if model.candidate_knots and max(model.candidate_knots) >= follow_up:
        raise InputError(f"The candidate knots of '{model.name}' must lie within follow-up ({follow_up:.3g} years).")
