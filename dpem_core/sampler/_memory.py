"""Posteriors over follow-up that have been sampled already, so that a change of belief needs no refit."""

import threading

from dpem_core import _limits
from dpem_core.data._survival import SurvivalData
from dpem_core.inference._request import Request
from dpem_core.model._dpem import Dpem
from dpem_core.sampler._trial_fit import TrialFit, as_sampled, fit_trial

_KEPT = 2 * _limits.ARMS


class NotSampled(Exception):
    """The posterior is not in memory, and there is no time to sample it."""


class TrialFits:
    def __init__(self) -> None:
        self._fits: dict[str, TrialFit] = {}
        self._lock = threading.Lock()

    def get(self, model: Dpem, part: SurvivalData, data: SurvivalData, request: Request) -> TrialFit:
        """For a `part` of the `data`, with its rounding undone."""
        sampled, population = as_sampled(model, part.arms, data), request.background and request.background.population
        key = repr((sampled, part.arms, data.checksum, request.seed, request.sampler, request.with_loo, population))
        with self._lock:
            fit = self._fits.get(key)
        if fit is None and not request.may_sample:
            raise NotSampled
        fit = fit or fit_trial(sampled, part, data, request)
        with self._lock:
            self._fits.pop(key, None)
            self._fits[key] = fit
            if len(self._fits) > _KEPT:
                del self._fits[next(iter(self._fits))]
        return fit
