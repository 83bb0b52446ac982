"""Everything that a user has made: settings, data, fits and studies."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from dpem_core._endpoints import KINDS, Kind
from dpem_core._errors import InputError
from dpem_core.analysis._analysis import Analysis, Model, check_times, priors_of, usual_baselines
from dpem_core.analysis._inputs import FitInputs, fit_inputs
from dpem_core.analysis._results import Results, results_of
from dpem_core.analysis._studies import Backtest, Sensitivity, is_current
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.data._survival import SurvivalData
from dpem_core.figures._tracing import Figure
from dpem_core.model._dpem import uses_past_trials
from dpem_core.outcomes._fit import Fit
from dpem_core.outcomes._treatment_effect import is_imposed
from dpem_core.trial._summary import TrialSummary, summarise
from dpem_core.workspace._facts import (
    has_only_an_age,
)

LIFETIME_YEARS = 40


@dataclass(frozen=True, eq=False)
class Source:
    """A data file as it was given, so that its columns can be mapped again."""

    name: str
    content: bytes

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


class Fitted(NamedTuple):
    inputs: FitInputs
    fits: tuple[Fit, ...]


def new_analysis() -> Analysis:
    """It gets its DPEM once it is told the endpoint."""
    return Analysis(horizon=LIFETIME_YEARS, model=usual_baselines())


def particulars(analysis: Analysis) -> list[str]:
    """The settings that were chosen for one trial, and may be wrong for another."""
    priors = priors_of(analysis)
    found = {
        "your beliefs": any(
            not uses_past_trials(one) or getattr(one.drift, "effect_kept", None) is not None for one in priors
        ),
        "the experts' judgements": analysis.elicitation,
        "the general population": analysis.population and not has_only_an_age(analysis),
        "registry counts": any(one.external for one in priors),
        "published comparators": analysis.comparators,
        "how long the treatment's effect lasts": is_imposed(analysis.treatment_effect),
        "the base case": analysis.base_case,
        "scenarios": analysis.scenarios,
    }
    return [name for name, is_set in found.items() if is_set]


@dataclass(frozen=True, eq=False)
class Project:
    """The work on the endpoint in hand. It carries the `others`, which have none of their own."""

    analysis: Analysis = field(default_factory=new_analysis)
    source: Source | None = None
    data: SurvivalData | None = None
    trial: TrialSummary | None = None
    fitted: tuple[Fitted, ...] = ()  # the last for each model, which may be out of date
    sensitivity: Sensitivity | None = None
    backtest: Backtest | None = None
    name: str = ""
    figures: tuple[Figure, ...] = ()  # the last is the one in hand
    confirmed: bool = True  # an uploaded file's reading is not, until the user has looked at it
    others: tuple["Project", ...] = ()
    appraisal: AppraisalSettings = field(default_factory=AppraisalSettings)
    # It outlives `replace`, so that a change to a name or a price leaves what was worked out from the draws.
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)

    @property
    def kind(self) -> Kind | None:
        """Always known where there are several."""
        return self.analysis.endpoint

    @property
    def endpoints(self) -> list["Project"]:
        """Overall survival first."""
        return sorted([self, *self.others], key=lambda one: KINDS.index(one.kind or "overall"))

    @property
    def is_empty(self) -> bool:
        return not any(one.trial or one.figures for one in self.endpoints)

    @cached_property
    def current(self) -> dict[str, Fitted]:
        """The fits whose inputs are unchanged, by the name that the model has now."""
        stored = {one.inputs.key: one for one in self.fitted}
        found = {}
        for model in self.analysis.models if self.trial and stored else ():
            with suppress(InputError):
                assert self.trial is not None
                if match := stored.get(fit_inputs(self.analysis, model, self.trial.checksum).key):
                    found[model.name] = match
        return found

    def unfitted(self) -> list[Model]:
        return [model for model in self.analysis.models if model.name not in self.current]

    def out_of_date(self) -> list[str]:
        fitted = {one.inputs.model.name for one in self.fitted}
        return [model.name for model in self.unfitted() if model.name in fitted]

    @cached_property
    def results(self) -> Results:
        """Of the current fits alone."""
        assert self.trial is not None
        basis = self.analysis, self.trial, self.fitted, self.data
        if (kept := self.memo.get("results")) and all(new is old for new, old in zip(basis, kept[0], strict=True)):
            return kept[1]
        check_times(self.analysis, self.trial.follow_up, len(self.trial.arms))
        fits = tuple(replace(fit, model=name) for name, one in self.current.items() for fit in one.fits)
        found = results_of(self.analysis, self.trial, fits, self.data)
        self.memo["results"] = basis, found
        return found

    def studies(self) -> tuple[Sensitivity | None, Backtest | None]:
        """Each, unless it is out of date."""
        checksum = self.trial.checksum if self.trial else ""
        sensitivity, backtest = self.sensitivity, self.backtest
        return (
            sensitivity if sensitivity and is_current(sensitivity, self.analysis, checksum) else None,
            backtest if backtest and is_current(backtest, self.analysis, checksum) else None,
        )

    def with_fitted(self, new: Fitted) -> "Project":
        others = {model.name for model in self.analysis.models} - {new.inputs.model.name}
        in_use = [one for name, one in self.current.items() if one.inputs.key != new.inputs.key]
        kept = [one for one in self.fitted if one.inputs.model.name in others or any(one is used for used in in_use)]
        return replace(self, fitted=(*kept, new))

    def without_patients(self) -> "Project":
        trial = summarise(self.data, coarse=True) if self.data else self.trial
        # Notes quote values and line numbers from the file.
        trial, others = trial and trial.replace(notes=()), tuple(one.without_patients() for one in self.others)
        return replace(self, source=None, data=None, trial=trial, others=others, memo={})
