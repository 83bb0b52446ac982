"""An analysis's fits, with the floor and the treatment-effect scenario applied to their draws."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from dpem_core._errors import FitError, InputError, suggestion
from dpem_core._interval import Interval
from dpem_core.analysis._analysis import Analysis
from dpem_core.data._survival import SurvivalData
from dpem_core.outcomes._contrasts import Gain, life_years_gained
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.outcomes._population import falls_below, floored
from dpem_core.outcomes._treatment_effect import with_effect
from dpem_core.trial._summary import TrialSummary

if TYPE_CHECKING:
    import pandas as pd

Value = TypeVar("Value")


class Means(NamedTuple):
    observed: Interval
    horizon: Interval
    discounted: Interval


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What `run` returns. Where `arm` may be left out, the data have only one."""

    analysis: Analysis
    _trial: TrialSummary
    _fits: tuple[Fit, ...]
    _data: SurvivalData | None = None  # absent in a project that was saved without its patients
    _memo: dict[tuple[Any, ...], Any] = field(default_factory=dict)

    def curves(self, model: str, arm: str | None = None) -> Curves:
        """A model's draws. Raises FitError, with the reason, if it failed."""
        fit = self._fit(model, arm)
        if error := self._error(fit):
            raise FitError(f"{model}: {error}")
        return self._remembered(("curves", model, fit.arm), lambda: self._adjusted(fit))

    def life_years_gained(self, model: str, arm: str, *, discounted: bool = False) -> Gain:
        """Against the control arm, to the horizon."""
        arms = self.curves(model, arm), self.curves(model, self._trial.names[0])
        rate = self.analysis.discount_rate * discounted
        return self._remembered(
            ("gain", model, arm, rate), lambda: life_years_gained(*arms, self._trial.follow_up, rate)
        )

    def warnings(self, model: str, arm: str | None = None) -> list[str]:
        fit = self._fit(model, arm)
        found, population, start = list(fit.warnings), self.analysis.population, self.analysis.treatment_effect.start
        if self._error(fit):
            return found
        if population and (year := falls_below(self.curves(model, arm), population, self._trial.follow_up)) is not None:
            found.append(f"The hazard falls below the general population's from year {year:.3g}. Consider the floor.")
        if start is not None and start < self._trial.follow_up and fit.arm != self._trial.names[0]:
            found.append(f"The treatment-effect scenario starts at year {start:g}, and so overrides part of the trial.")
        return found

    def table(self) -> "pd.DataFrame":
        """A row for each model and arm, with the fields of `dpem run --json` as columns."""
        import pandas as pd

        from dpem_core.analysis._records import result_records

        return pd.json_normalize(result_records(self))

    def __repr__(self) -> str:
        return f"Results(models {self._models()}, arms {self._trial.names})"

    def _fit(self, model: str, arm: str | None) -> Fit:
        names = self._trial.names
        self.analysis._model(model)
        if arm is None and len(names) > 1:
            raise InputError(f"The data have several arms, so name one. {suggestion('', names)}")
        for fit in self._fits:
            if (fit.model, fit.arm) == (model, names[0] if arm is None else arm):
                return fit
        raise InputError(f"There is no arm '{arm}'. {suggestion(str(arm), names)}")

    def _error(self, fit: Fit) -> str | None:
        control = self._fit(fit.model, self._trial.names[0])
        if control.error and not fit.error and self.analysis.treatment_effect.start is not None:
            return "The treatment-effect scenario needs the control arm, where this model failed."
        return fit.error

    def _adjusted(self, fit: Fit) -> Curves:
        curves, control, population = fit.curves, self._fit(fit.model, self._trial.names[0]), self.analysis.population
        assert curves is not None
        if fit is not control and control.curves:
            curves = with_effect(curves, control.curves, self.analysis.treatment_effect)
        return floored(curves, population) if population and population.floor else curves

    def _working(self) -> list[Fit]:
        return [fit for fit in self._fits if not self._error(fit)]

    def _models(self) -> list[str]:
        """Those that worked on at least one arm."""
        return list(dict.fromkeys(fit.model for fit in self._working()))

    def _pairs(self) -> list[Fit]:
        """The treated arms' fits that can be set against the control's."""
        controls = {fit.model for fit in self._working() if fit.arm == self._trial.names[0]}
        return [fit for fit in self._working() if fit.arm != self._trial.names[0] and fit.model in controls]

    def _means(self, fit: Fit) -> Means:
        def compute() -> Means:
            curves, horizon = self.curves(fit.model, fit.arm), self.analysis.horizon
            both = curves.mean_survival([self._trial.follow_up, horizon]).interval()
            observed, whole = (Interval(*(float(part[index]) for part in both)) for index in (0, 1))
            return Means(observed, whole, curves.mean_survival(horizon, self.analysis.discount_rate).interval())

        return self._remembered(("means", fit.model, fit.arm), compute)

    def _remembered(self, key: tuple[Any, ...], compute: Callable[[], Value]) -> Value:
        if key not in self._memo:
            self._memo[key] = compute()
        return self._memo[key]
