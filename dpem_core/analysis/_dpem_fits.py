"""A DPEM's fits: first each part of the trial is sampled, and then the arms are forecast."""

from collections.abc import Sequence

from dpem_core.analysis._inputs import FitInputs
from dpem_core.data._survival import SurvivalData
from dpem_core.forecast._edition_1 import continue_as_past_trials, starting_point, steered, unlike_past_trials
from dpem_core.forecast.edition_2 import _departure
from dpem_core.forecast.edition_2._curves import forecast_arms
from dpem_core.forecast.edition_2._unknowns import Trial
from dpem_core.forecast.edition_2._update import late_evidence
from dpem_core.forecast.edition_2._words import unlike_past_studies
from dpem_core.inference._request import Request
from dpem_core.inference._rounded_times import unrounded
from dpem_core.model._dpem import Dpem, counts_for, for_arm
from dpem_core.model._forecast import Forecast, forecast, lasting_doubt
from dpem_core.model._paths import trial_curves
from dpem_core.model._steps import baseline_knots
from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.outcomes._background import Background
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.sampler._trial_fit import TrialFit

_PAST_TRIALS = 1_000  # a purpose of random numbers
_LEARNT_EXCESS = "The drift was learnt from all-cause hazards. On an excess hazard it has not been back-tested."


class SampledTrial:
    """A model's posteriors over follow-up: one for each arm, or one for all."""

    def __init__(self, model: Dpem, data: SurvivalData, parts: Sequence[TrialFit], inputs: FitInputs) -> None:
        self._model = model
        self._data = data
        self._parts = parts
        self._horizon = inputs.horizon
        self._population = inputs.population
        self._learnt: dict[PastTrialsDrift, list[Forecast]] = {}

    def fits(self, index: int, request: Request) -> list[Fit]:
        """For the arms of one part."""
        part = self._parts[index]
        places = slice(index, index + len(part.sweeps))
        arms = self._data.arms[places]
        own = for_arm(self._model, arms[0])
        if isinstance(own.drift, PastTrialsDrift):
            if own.drift not in self._learnt:  # all arms are forecast together
                edition = self._edition_1 if own.drift.edition == 1 else self._edition_2
                self._learnt[own.drift] = edition(own.drift, request)
            forecasts = self._learnt[own.drift][places]
        else:
            doubt = lasting_doubt(self._model, self._data.arms, arms[0], len(part.draws.sigma), request.seed[0])
            of_excess = forecast(own, part.design, part.draws, doubt, request)
            forecasts = [one._replace(curves=_whole(one.curves, request)) for one in of_excess]
        parameters = {"sigma": part.draws.sigma, "knots": baseline_knots(part.draws), "knot_rate": part.draws.knot_rate}
        return [
            Fit(
                own.name,
                arm,
                curves := found.curves.until(self._horizon),
                warnings=(*part.warnings, *found.warnings),
                sampling=part.sampling,
                loo=part.loo.summary if part.loo else None,
                uptake=found.uptake,
                sweep=sweep,
                parameters=parameters | dict(found.parameters),
                background=tuple(found.background[: len(curves.times)]),
            )
            for arm, found, sweep in zip(arms, forecasts, part.sweeps, strict=True)
        ]

    def _edition_2(self, drift: PastTrialsDrift, request: Request) -> list[Forecast]:
        data, model = self._data, self._model
        background = Background(self._population, data) if self._population else None
        in_trial = [_whole(self._sampled(arm, request, data.follow_up), request) for arm in range(len(data.arms))]
        trial = Trial(drift, _departure.starting_point(in_trial, data, background), in_trial, background)
        counts = counts_for(model, data.arms, data.arms[0])
        evidence = late_evidence(trial, unrounded(data, flexible=True), counts, adjusted=bool(model.covariates))
        warnings = unlike_past_studies(drift, data, max(trial.start.leaves))
        hazards = background.hazard(request.times).tolist() if background else []
        return [
            Forecast(curves, warnings=warnings, parameters=contrast._asdict(), background=hazards)
            for curves, contrast in forecast_arms(trial, evidence, request.times, (request.seed[0], _PAST_TRIALS))
        ]

    def _edition_1(self, drift: PastTrialsDrift, request: Request) -> list[Forecast]:
        data, seed = self._data, (request.seed[0], _PAST_TRIALS)
        in_trial = [self._sampled(arm, request, data.follow_up) for arm in range(len(data.arms))]
        start = starting_point(in_trial, data)
        arms = self._with_registry(continue_as_past_trials(drift, in_trial, start, request.times, seed), request)
        warnings = unlike_past_trials(drift.endpoint, start, data) + [_LEARNT_EXCESS] * self._model.excess
        return [Forecast(_whole(curves, request), warnings=warnings) for curves in arms]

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


def _whole(curves: Curves, request: Request) -> Curves:
    """With the population's part, if they are of the excess hazard."""
    return request.background.added_to(curves) if request.background else curves
