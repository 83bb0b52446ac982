"""A DPEM's fits: first each part of the trial is sampled, and then the arms are forecast."""

from collections.abc import Sequence

from dpem_core.data._survival import SurvivalData
from dpem_core.forecast._edition_1 import continue_as_past_trials, starting_point, steered, unlike_past_trials
from dpem_core.inference._request import Request
from dpem_core.model._dpem import Dpem, counts_for, for_arm
from dpem_core.model._forecast import Forecast, forecast, lasting_doubt
from dpem_core.model._paths import trial_curves
from dpem_core.model._steps import baseline_knots
from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.sampler._trial_fit import TrialFit

_PAST_TRIALS = 1_000  # a purpose of random numbers
_LEARNT_EXCESS = "The drift was learnt from all-cause hazards. On an excess hazard it has not been back-tested."


class SampledTrial:
    """A model's posteriors over follow-up: one for each arm, or one for all."""

    def __init__(self, model: Dpem, data: SurvivalData, parts: Sequence[TrialFit], horizon: float) -> None:
        self._model = model
        self._data = data
        self._parts = parts
        self._horizon = horizon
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
        whole = request.background.added_to if request.background else lambda curves: curves
        return [
            Fit(
                own.name,
                arm,
                whole(found.curves.until(self._horizon)),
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
            data, seed = self._data, (request.seed[0], _PAST_TRIALS)
            in_trial = [self._sampled(arm, request, data.follow_up) for arm in range(len(data.arms))]
            start = starting_point(in_trial, data)
            whole = self._with_registry(continue_as_past_trials(drift, in_trial, start, request.times, seed), request)
            warnings = unlike_past_trials(drift.endpoint, start, data) + [_LEARNT_EXCESS] * self._model.excess
            self._learnt[drift] = [Forecast(curves, warnings=warnings) for curves in whole]
        return self._learnt[drift]

    def _with_registry(self, learnt: list[Curves], request: Request) -> list[Curves]:
        """An arm follows its own counts; one that has none follows those of the first arm that has."""
        data = self._data
        ends = {
            index: max(max(counts.stop) for counts in own)
            for index, arm in enumerate(data.arms)
            if (own := counts_for(self._model, [arm], data.arms[0]))
        }
        sampled = {arm: self._sampled(arm, request, end) for arm, end in ends.items() if end > data.follow_up + 1e-6}
        if not sampled:
            return learnt
        guides = [arm if arm in sampled else min(sampled) for arm in range(len(learnt))]
        return [steered(own, learnt[at], sampled[at], data.follow_up) for own, at in zip(learnt, guides, strict=True)]

    def _sampled(self, arm: int, request: Request, until: float) -> Curves:
        part, place = (self._parts[0], arm) if len(self._parts) == 1 else (self._parts[arm], 0)
        return trial_curves(part.draws, part.design.populations[place], request.times, until)
