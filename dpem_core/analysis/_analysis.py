"""One immutable description of a whole piece of work."""

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from dpem_core import _limits
from dpem_core._endpoints import WORDS, Kind, Words
from dpem_core._errors import InputError, suggestion
from dpem_core._kinds import kinds_in, one_of
from dpem_core._settings import Name, Number, Positive, Settings, Whole
from dpem_core.baselines._baseline import Baseline, traits_of
from dpem_core.baselines.models._parametric import Parametric
from dpem_core.baselines.models._piecewise import Piecewise
from dpem_core.baselines.models._spline import Spline
from dpem_core.data._examples import example_endpoint, with_example_defaults
from dpem_core.data._options import DataOptions
from dpem_core.elicitation._record import Elicitation
from dpem_core.inference._request import SamplerSettings
from dpem_core.model._dpem import Dpem, beliefs_of
from dpem_core.model.drifts._past_trials import PastTrialsDrift, Setting
from dpem_core.outcomes._comparator import Comparator
from dpem_core.outcomes._population import GeneralPopulation, check_covers
from dpem_core.outcomes._treatment_effect import TreatmentEffect, is_imposed
from dpem_core.outside._named_files import with_files_read
from dpem_core.trial._summary import round_times

FORMAT = 1
# Named, since a family that is added later must not change what an old file with no models means.
_USUAL_FAMILIES = "exponential", "weibull", "gompertz", "gamma", "lognormal", "loglogistic", "generalised_gamma"
DiscountRate = Annotated[Number, Field(ge=0, le=0.25)]
if TYPE_CHECKING:
    Model = Dpem | Baseline
else:
    Model = one_of([Dpem, *kinds_in("dpem_core.baselines.models", Baseline)])


def usual_baselines() -> tuple[Model, ...]:
    return *(Parametric(kind=kind) for kind in _USUAL_FAMILIES), Spline(knots=1), Spline(knots=2), Piecewise()


def usual_models() -> tuple[Model, ...]:
    return Dpem(), *usual_baselines()


class Scenario(Settings):
    """The base case, with whichever of these are given changed."""

    name: Name
    model: Name | None = None
    treatment_effect: TreatmentEffect | None = None
    floor: bool | None = None
    discount_rate: DiscountRate | None = None


class Analysis(Settings):
    """All the settings of an analysis file. Times are years. docs/reference.md explains each."""

    format: Whole = FORMAT
    horizon: Annotated[Positive, Field(le=_limits.HORIZON_YEARS)]
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    report_times: Annotated[tuple[Positive, ...], Field(max_length=_limits.REPORT_TIMES)] = ()
    discount_rate: DiscountRate = 0.035
    endpoint: Kind | None = None  # gives the outputs their words, and a belief its past trials
    # The dashboard keeps these two for any learnt drift that it makes.
    setting: Setting | None = None
    immunotherapy: StrictBool | None = None
    cycle_length: Annotated[Number, Field(ge=1 / 366, le=10)] = 1 / 12
    data: DataOptions = DataOptions()
    sampler: SamplerSettings = SamplerSettings()
    population: GeneralPopulation | None = None
    treatment_effect: TreatmentEffect = TreatmentEffect()
    models: Annotated[tuple[Model, ...], Field(alias="model", max_length=_limits.MODELS, default_factory=usual_models)]
    comparators: Annotated[tuple[Comparator, ...], Field(alias="comparator", max_length=_limits.ARMS)] = ()
    elicitation: Elicitation | None = None
    base_case: Name | None = None
    base_case_reason: Annotated[str, Field(max_length=2_000)] | None = None
    scenarios: Annotated[tuple[Scenario, ...], Field(alias="scenario", max_length=_limits.SCENARIOS)] = ()
    draws_for: tuple[Name, ...] = ()  # the models, beside the base case, that get sheets of draws

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some settings changed. What named a model that is gone goes with it."""
        if not {"model", "models"} & set(changes):
            return super().replace(**changes)
        naming = {
            key: changes.pop(key) for key in ("base_case", "scenario", "scenarios", "draws_for") if key in changes
        }
        bare = Settings.replace(self, base_case=None, scenarios=(), draws_for=(), **changes)
        names = [None, *(model.name for model in bare.models)]
        kept = {
            "base_case": self.base_case if self.base_case in names else None,
            "scenarios": tuple(one for one in self.scenarios if one.model in names),
            "draws_for": tuple(name for name in self.draws_for if name in names),
        }
        return Settings.replace(bare, **kept | naming)

    @classmethod
    def _prepared(cls, values: dict[str, Any]) -> dict[str, Any]:
        return with_files_read(values)

    @field_validator("format")
    @classmethod
    def _known_format(cls, number: int) -> int:
        if number != FORMAT:
            raise ValueError(f"This version reads format {FORMAT}, not {number}.")
        return number

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [model.name for model in self.models]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"Two models are named '{repeated[0]}'. Give each its own name.")
        for name in (self.base_case, *self.draws_for, *(one.model for one in self.scenarios)):
            if name not in (None, *names):
                raise ValueError(f"There is no model '{name}'. {suggestion(str(name), names)}")
        if len({one.name for one in self.scenarios}) < len(self.scenarios):
            raise ValueError("Each scenario needs its own name.")
        others = [one.name for one in self.comparators]
        if len(set(others)) < len(others) or sum(one.control for one in self.comparators) > 1:
            raise ValueError("Each comparator needs its own name, and only one can be the control.")
        if late := [time for time in self.report_times if time > self.horizon]:
            raise ValueError(f"The report time {late[0]:g} is beyond the horizon ({self.horizon:g} years).")
        return self


def check_times(analysis: Analysis, follow_up: float, arms: int) -> None:
    if analysis.horizon < follow_up - 1e-9:
        raise InputError(
            f"The horizon ({analysis.horizon:g} years) is shorter than follow-up ({follow_up:.4g} years). "
            "Set a longer horizon, or cut the data earlier."
        )
    if analysis.population:
        check_covers(analysis.population, analysis.horizon)
    for scenario in analysis.scenarios:
        if scenario.floor and not analysis.population:
            raise InputError(f"The scenario '{scenario.name}' has a floor, so it needs a life table.")
    effects = [analysis.treatment_effect, *filter(None, (one.treatment_effect for one in analysis.scenarios))]
    if any(is_imposed(effect) for effect in effects) and arms + len(analysis.comparators) < 2:
        raise InputError("A treatment-effect scenario needs two or more arms. The data have one.")


def landmark_years(analysis: Analysis) -> list[float]:
    """The report times, or else round years up to the horizon."""
    usual = [year for year in (1.0, 5.0, 10.0, 20.0) if year <= analysis.horizon]
    return sorted(set(analysis.report_times)) or (
        usual if len(usual) > 1 else round_times(analysis.horizon, 4)[1:].tolist()
    )


def model_named(analysis: Analysis, name: str) -> Any:
    for model in analysis.models:
        if model.name == name:
            return model
    raise InputError(f"There is no model '{name}'. {suggestion(name, [model.name for model in analysis.models])}")


def priors_of(analysis: Analysis) -> list[Dpem]:
    return [model for model in analysis.models if isinstance(model, Dpem)]


def under(analysis: Analysis, scenario: Scenario) -> Analysis:
    """With a scenario's adjustments in place of the analysis's own."""
    population = analysis.population
    return analysis.replace(
        treatment_effect=scenario.treatment_effect or analysis.treatment_effect,
        population=population.replace(floor=scenario.floor)
        if population and scenario.floor is not None
        else population,
        discount_rate=analysis.discount_rate if scenario.discount_rate is None else scenario.discount_rate,
    )


def data_options(analysis: Analysis) -> DataOptions:
    """The [data] table, with every covariate that a model uses."""
    used = [name for model in priors_of(analysis) for name in model.covariates]
    return analysis.data.replace(covariates=tuple(dict.fromkeys([*analysis.data.covariates, *used])))


def is_joint(model: Model) -> bool:
    return getattr(model, "arms", None) == "joint"


def is_flexible(model: Model, horizon: float) -> bool:
    """Whether it could fit a spike to events that share a time."""
    return isinstance(model, Dpem) or traits_of(model, horizon).is_flexible


def is_sampled(model: Model, horizon: float) -> bool:
    return isinstance(model, Dpem) or traits_of(model, horizon).is_sampled


def words_of(analysis: Analysis) -> Words:
    """For the endpoint that the analysis, its learnt drifts or its example states. If they disagree, for any event."""
    if analysis.endpoint == "treatment":  # which may borrow the forecast of progression
        return WORDS["treatment"]
    drifts = [belief.drift for model in priors_of(analysis) for belief in beliefs_of(model)]
    stated: set[Kind] = {drift.endpoint for drift in drifts if isinstance(drift, PastTrialsDrift)}
    stated |= set(filter(None, [analysis.endpoint, example_endpoint(with_example_defaults(analysis.data))]))
    return WORDS[stated.pop() if len(stated) == 1 else None]
