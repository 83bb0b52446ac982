"""A belief given the trial, as quickly as a slider moves. Only a change to the trial's own fit waits for a sampler."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from dpem_core._errors import InputError
from dpem_core._progress import Progress
from dpem_core.analysis._analysis import Analysis
from dpem_core.analysis._inputs import fit_inputs
from dpem_core.analysis._results import Results, results_of
from dpem_core.model._dpem import Dpem, uses_past_trials
from dpem_core.outcomes._fit import Fit
from dpem_core.workspace import _warm_up
from dpem_core.workspace._facts import drift_to_compare
from dpem_core.workspace._jobs import Latest
from dpem_core.workspace._project import Project

if TYPE_CHECKING:
    from dpem_core.analysis._run import Effort

LEARNT_NAME = "Past trials"


class Preview(NamedTuple):
    results: Results | None  # of the belief, and then of the learnt forecast to set beside it
    waiting: Callable[[], bool] | None = None  # while the results are of an earlier belief: whether to look again


class Previews:
    def __init__(self) -> None:
        self._latest = Latest()
        self._last: Results | None = None
        self._learnt: tuple[str, list[Fit]] = "", []

    @cached_property
    def _effort(self) -> "Effort":
        from dpem_core.analysis._run import Effort

        return Effort(with_loo=False, rough=True)

    def of(self, model: Dpem, project: Project) -> Preview:
        from dpem_core.elicitation._preview import PREVIEW, simplified
        from dpem_core.sampler._memory import NotSampled

        models = [simplified(model)]
        if (learnt := drift_to_compare(project.analysis)) and not uses_past_trials(model):
            name = LEARNT_NAME + " (learnt)" * (model.name == LEARNT_NAME)
            models.append(Dpem(name=name, drift=learnt))
        analysis = project.analysis.replace(models=tuple(models), sampler=PREVIEW, elicitation=None)
        if (last := self._last) and last.data is project.data and last.analysis == analysis:
            return Preview(last)
        if _warm_up.sampler_ready.is_set():
            with suppress(NotSampled):
                self._last = self._run(analysis, project, Progress(), replace(self._effort, may_sample=False))
                return Preview(self._last)

        def sample(progress: Progress) -> Results:
            _warm_up.wait(progress)
            return self._run(analysis, project, progress, self._effort)

        assert project.trial is not None
        latest, key = self._latest, repr(analysis) + project.trial.checksum
        known = latest.key
        is_current = latest.request(key, sample)
        if is_current and latest.error:
            raise InputError(latest.error)
        if is_current or (latest.key != known and latest.result):
            self._last = latest.result
        if self._last and self._last.trial.checksum != project.trial.checksum:
            self._last = None
        return Preview(self._last, None if is_current else latest.has_news)

    def _run(self, analysis: Analysis, project: Project, progress: Progress, effort: "Effort") -> Results:
        from dpem_core.analysis._run import fit_models

        assert project.data is not None and project.trial is not None
        data, (belief, *beside) = project.data, analysis.models
        [(_, fits)] = fit_models(analysis, [belief], data, progress, effort)
        for learnt in beside:
            key, kept = repr(fit_inputs(analysis, learnt, data.checksum)), self._learnt
            if kept[0] != key:
                [(_, found)] = fit_models(analysis, [learnt], data, progress, effort)
                kept = self._learnt = key, found
            fits += kept[1]
        results, last = results_of(analysis, project.trial, fits, data), self._last
        if last and beside:
            results.inherit(last, beside[0].name)
        return results
