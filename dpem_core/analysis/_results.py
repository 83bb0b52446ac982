"""An analysis's fits, and the figures that are read from their draws."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

from dpem_core._arrays import Floats
from dpem_core._endpoints import Words
from dpem_core._errors import FitError, InputError, quoted, suggestion
from dpem_core._interval import Interval
from dpem_core.analysis._adjustments import adjusted, has_own_floor
from dpem_core.analysis._analysis import Analysis, Scenario, model_named, under, words_of
from dpem_core.analysis._comparators import source_arm, with_comparators
from dpem_core.data._survival import SurvivalData
from dpem_core.forecast._editions import evidence_ends
from dpem_core.inference._convergence import monte_carlo_error
from dpem_core.model._dpem import Dpem, own_belief
from dpem_core.model.drifts._base import BaseDrift
from dpem_core.model.drifts._past_trials import PastTrialsDrift, is_edition
from dpem_core.outcomes._contrasts import Gain, life_years_gained
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.outcomes._treatment_effect import is_imposed
from dpem_core.trial._summary import TrialSummary

Value = TypeVar("Value")


class Means(NamedTuple):
    observed: Interval
    horizon: Interval
    discounted: Interval


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Where `arm` may be left out, the data have only one."""

    analysis: Analysis
    trial: TrialSummary
    fits: tuple[Fit, ...]
    data: SurvivalData | None = None  # absent in a project that was saved without its patients
    floor_lifted: bool = False  # by a scenario, even from a model that has one of its own
    _memo: dict[tuple[Any, ...], Any] = field(default_factory=dict)

    @property
    def words(self) -> Words:
        return words_of(self.analysis)

    def curves(self, model: str, arm: str | None = None) -> Curves:
        """A model's draws. Raises FitError, with the reason, if it failed."""
        fit = self.fit(model, arm)
        if error := self.error(fit):
            raise FitError(f"{model}: {error}")
        arms = [self.fit(model, self.trial.names[0]), *(one for one in self.fits if one.model == model)]
        return self.remembered(
            ("curves", model, fit.arm), lambda: adjusted(self.analysis, self.trial, fit, arms, self.is_floored(fit))
        )

    def is_floored(self, fit: Fit) -> bool:
        asked = bool(self.analysis.population and self.analysis.population.floor)
        return asked or (not self.floor_lifted and has_own_floor(self.drift(fit), self.adds_population(fit)))

    def adds_population(self, fit: Fit) -> bool:
        """Whether its hazard is the population's and more. A published ratio of all causes can take that away."""
        of_all_causes = any(one.name == fit.arm and not one.excess for one in self.analysis.comparators)
        return bool(fit.background) and (is_edition(self.drift(fit), 2) or not of_all_causes)

    def life_years_gained(self, model: str, arm: str, *, discounted: bool = False) -> Gain:
        """Against the control arm, to the horizon. It is observed only while both arms were followed."""
        control = self.trial.names[0]
        arms = self.curves(model, arm), self.curves(model, control)
        observed_until = self.trial.observed_until(arm, control)
        rate = self.analysis.discount_rate * discounted
        return self.remembered(("gain", model, arm, rate), lambda: life_years_gained(*arms, observed_until, rate))

    def simulation_error(self, fit: Fit, of_gain: bool = False) -> float | None:
        """The Monte Carlo standard error of mean survival, or of the gain. An estimate at the maximum has none."""

        def means(arm: str) -> Floats:
            curves = self.curves(fit.model, arm)
            return self.remembered(("draws", fit.model, arm), lambda: curves.mean_survival(self.analysis.horizon).draws)

        if fit.curves is None or fit.curves.plug_in:
            return None
        return monte_carlo_error(means(fit.arm) - means(self.trial.names[0]) if of_gain else means(fit.arm))

    def drift(self, fit: Fit) -> BaseDrift | None:
        model = model_named(self.analysis, fit.model)
        return (
            own_belief(model, source_arm(self.analysis, self.trial, fit.arm)).drift if isinstance(model, Dpem) else None
        )

    def evidence_ends(self, models: Sequence[str], arm: str | None = None) -> float | None:
        """The year after which past trials say nothing, if any of these models rests on them."""
        drifts = [self.drift(fit) for fit in self.working() if fit.model in models and arm in (None, fit.arm)]
        learnt = [drift for drift in drifts if isinstance(drift, PastTrialsDrift)]
        return min((evidence_ends(drift, self.trial.follow_up) for drift in learnt), default=None)

    def fit(self, model: str, arm: str | None) -> Fit:
        names = self.trial.names
        model_named(self.analysis, model)
        if arm is None and len(names) > 1:
            raise InputError(f"The data have several arms, so name one. {suggestion('', names)}")
        for fit in self.fits:
            if (fit.model, fit.arm) == (model, names[0] if arm is None else arm):
                return fit
        if model in self._unfitted():
            raise InputError(f"'{model}' was out of date, or not yet fitted, when the project was saved.")
        raise InputError(f"There is no arm '{arm}'. {suggestion(str(arm), names)}")

    def check_whole(self) -> None:
        if names := self._unfitted():
            raise InputError(
                f"An export describes the whole analysis, so first fit what is out of date: {quoted(names)}."
            )

    def _unfitted(self) -> list[str]:
        fitted = {fit.model for fit in self.fits}
        return [model.name for model in self.analysis.models if model.name not in fitted]

    def error(self, fit: Fit) -> str | None:
        control = self.fit(fit.model, self.trial.names[0])
        if control.error and not fit.error and is_imposed(self.analysis.treatment_effect):
            return "The treatment-effect scenario needs the control arm, where this model failed."
        return fit.error

    def working(self) -> list[Fit]:
        return [fit for fit in self.fits if not self.error(fit)]

    def models(self) -> list[str]:
        """Those that worked on at least one arm."""
        return list(dict.fromkeys(fit.model for fit in self.working()))

    def whole_models(self) -> list[str]:
        """Those that worked on every arm. The base case comes first."""
        counts = Counter(fit.model for fit in self.working())
        return [model for model in self.models() if counts[model] == len(self.trial.arms)]

    def lead(self) -> str | None:
        """The base case; or, if none was chosen, the first model that worked on every arm."""
        whole, base = self.whole_models(), self.analysis.base_case
        return next(iter(whole), None) if base is None else base if base in whole else None

    def under(self, scenario: Scenario) -> "Results":
        analysis = under(self.analysis, scenario)
        lifted = self.floor_lifted if scenario.floor is None else not scenario.floor
        if (analysis, lifted) == (self.analysis, self.floor_lifted):
            return self
        key = "under", analysis.treatment_effect, scenario.floor, analysis.discount_rate
        return replace(self, analysis=analysis, floor_lifted=lifted, _memo=self.remembered(key, dict))

    def pairs(self) -> list[Fit]:
        """The treated arms' fits that can be set against the control's."""
        controls = {fit.model for fit in self.working() if fit.arm == self.trial.names[0]}
        return [fit for fit in self.working() if fit.arm != self.trial.names[0] and fit.model in controls]

    def means(self, fit: Fit) -> Means:
        def compute() -> Means:
            curves, horizon = self.curves(fit.model, fit.arm), self.analysis.horizon
            ends = self.trial.observed_until(fit.arm), horizon
            observed, whole = (Interval(*map(float, curves.mean_survival(end).interval())) for end in ends)
            return Means(observed, whole, curves.mean_survival(horizon, self.analysis.discount_rate).interval())

        return self.remembered(("means", fit.model, fit.arm), compute)

    def inherit(self, earlier: "Results", model: str) -> None:
        """Take over a model's curves, if its fits and all that adjusts them are as they were."""
        own, theirs = ([fit for fit in one.working() if fit.model == model] for one in (self, earlier))
        is_alike = self.analysis == earlier.analysis.replace(models=self.analysis.models)
        if is_alike and [fit.curves for fit in own] == [fit.curves for fit in theirs]:
            self._memo.update({("curves", model, fit.arm): earlier.curves(model, fit.arm) for fit in own})

    def remembered(self, key: tuple[Any, ...], compute: Callable[[], Value]) -> Value:
        if key not in self._memo:
            self._memo[key] = compute()
        return self._memo[key]


def results_of(analysis: Analysis, trial: TrialSummary, fits: Sequence[Fit], data: SurvivalData | None) -> Results:
    trial, whole = with_comparators(analysis, trial, fits)
    return Results(analysis, trial, tuple(sorted(whole, key=lambda fit: fit.model != analysis.base_case)), data)
