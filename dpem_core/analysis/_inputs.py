"""All that a fit depends on. A stored fit is current exactly when these are unchanged."""

from typing import Any

from dpem_core._errors import InputError
from dpem_core._settings import Settings
from dpem_core.analysis._analysis import Analysis, Model, is_sampled
from dpem_core.inference._request import SamplerSettings
from dpem_core.model._dpem import Dpem, uses_edition_2
from dpem_core.model.drifts._centred import CentredDrift
from dpem_core.outcomes._population import GeneralPopulation, as_hazard_table


class FitInputs(Settings):
    model: Model
    checksum: str
    horizon: float
    report_times: tuple[float, ...]
    seed: int
    sampler: SamplerSettings | None
    population: GeneralPopulation | None = None  # for a model whose hazard has it as a part

    @property
    def key(self) -> str:
        """Made afresh and never stored, so that a new setting with a default cannot outdate saved fits."""
        return repr(self.model_copy(update={"model": self.model.model_copy(update={"name": ""})}))


def fit_inputs(analysis: Analysis, model: Model, checksum: str) -> FitInputs:
    population = analysis.population if model.excess or (isinstance(model, Dpem) and uses_edition_2(model)) else None
    if model.excess and not population:
        raise InputError(
            f"'{model.name}' describes the hazard above the general population's, so it needs a life table."
        )
    return FitInputs(
        population=population and population.replace(floor=False, source=None),
        model=with_population(model, analysis) if isinstance(model, Dpem) else model,
        checksum=checksum,
        horizon=analysis.horizon,
        report_times=analysis.report_times,
        seed=analysis.seed,
        sampler=analysis.sampler if is_sampled(model, analysis.horizon) else None,
    )


def with_population(model: Dpem, analysis: Analysis) -> Dpem:
    """With the cohort's hazards in any drift that is centred on the general population."""

    def resolved(drift: Any) -> Any:
        if not (isinstance(drift, CentredDrift) and drift.population):
            return drift
        if not analysis.population:
            raise InputError(f"'{model.name}' is centred on the general population, so it needs a life table.")
        return drift.replace(population=False, table=as_hazard_table(analysis.population, analysis.horizon))

    beliefs = tuple(own.replace(drift=resolved(own.drift)) for own in model.arm_beliefs)
    return model.replace(drift=resolved(model.drift), arm_beliefs=beliefs)
