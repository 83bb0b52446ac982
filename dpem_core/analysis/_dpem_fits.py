"""A DPEM's fits: first each part of the trial is sampled, and then the arms are forecast."""

from collections.abc import Sequence

from dpem_core.data._survival import SurvivalData
from dpem_core.inference._request import Request
from dpem_core.model._dpem import Dpem, for_arm
from dpem_core.model._drifts import PastTrialsDrift
from dpem_core.model._forecast import Forecast, forecast, lasting_doubt
from dpem_core.model._past_trials import continue_as_past_trials, starting_point, unlike_past_trials
from dpem_core.model._paths import trial_curves
from dpem_core.model._steps import baseline_knots
from dpem_core.outcomes._fit import Fit
from dpem_core.sampler._trial_fit import TrialFit

_PAST_TRIALS = 1_000  # a purpose of random numbers


class SampledTrial:
    """A model's posteriors over follow-up: one for each arm, or one for all."""

    def __init__(self, model: Dpem, data: SurvivalData, parts: Sequence[TrialFit]) -> None:
        self._model = model
        self._data = data
        self._parts = parts
        self._learnt: dict[PastTrialsDrift, list[Forecast]] = {}

    def fits(self, index: int, request: Request) -> list[Fit]:
        """For the arms of one part."""
        part = self._parts[index]
        places = slice(index, index + len(part.sweeps))
        arms = self._data.arms[places]
        own = for_arm(self._model, arms[0])
        if isinstance(own.drift, PastTrialsDrift):
            forecasts = self._as_past_trials(own.drift, request)[places]
        else:
            doubt = lasting_doubt(self._model, self._data.arms, arms[0], len(part.draws.sigma), request.seed[0])
            forecasts = forecast(own, part.design, part.draws, doubt, request)
        parameters = {"sigma": part.draws.sigma, "knots": baseline_knots(part.draws), "knot_rate": part.draws.knot_rate}
        return [
            Fit(
                own.name,
                arm,
                found.curves,
                warnings=(*part.warnings, *found.warnings),
                sampling=part.sampling,
                loo=part.loo.summary if part.loo else None,
                uptake=found.uptake,
                sweep=sweep,
                parameters=parameters,
            )
            for arm, found, sweep in zip(arms, forecasts, part.sweeps, strict=True)
        ]

    def _as_past_trials(self, drift: PastTrialsDrift, request: Request) -> list[Forecast]:
        """All arms together."""
        if drift not in self._learnt:
            in_trial = [
                trial_curves(part.draws, population, request.times, request.follow_up)
                for part in self._parts
                for population in part.design.populations
            ]
            start = starting_point(in_trial, self._data)
            whole = continue_as_past_trials(drift, in_trial, start, request.times, (request.seed[0], _PAST_TRIALS))
            warnings = unlike_past_trials(drift.endpoint, start, self._data)
            self._learnt[drift] = [Forecast(curves, warnings=warnings) for curves in whole]
        return self._learnt[drift]
