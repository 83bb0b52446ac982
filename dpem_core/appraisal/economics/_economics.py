"""An appraisal's QALYs, costs and net benefit, draw by draw: the screen's, or those of the user's own model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dpem_core._arrays import Floats, Integers
from dpem_core._errors import InputError, suggestion
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.appraisal._states import State
from dpem_core.appraisal.economics._amounts import Amounts, amounts, cohort, is_age_adjusted
from dpem_core.appraisal.economics._inputs import Input, cost_inputs, input_rows, utility_inputs
from dpem_core.appraisal.economics._own_model import own_rows
from dpem_core.appraisal.economics._severity import Severity, severity
from dpem_core.outcomes._curves import Quantity

_SPLIT = "progression_free", "progressed"


def has_inputs(settings: AppraisalSettings) -> bool:
    return bool(utility_inputs(settings.utilities) or cost_inputs(settings.costs) or settings.own_model)


def check_inputs(appraisal: Appraisal) -> None:
    """That they are of this appraisal's arms and states."""
    settings = appraisal.settings
    for key in ("drug", "stop_after", "at_start"):
        for arm in getattr(settings.costs, key):
            if arm not in appraisal.arms:
                raise InputError(f"In costs.{key}, there is no arm '{arm}'. {suggestion(arm, appraisal.arms)}")
    for one in (*utility_inputs(settings.utilities), *cost_inputs(settings.costs)):
        if one.key in _SPLIT and "progression" not in appraisal.endpoints:
            raise InputError(
                f"A {one.kind} for '{one.key}' needs the endpoint 'progression'. Without it, give 'alive'."
            )
    is_age_adjusted(appraisal)
    if settings.severity_weighted and not cohort(appraisal):
        raise InputError("The weight for severity needs the patients' age: give a population, with its life table.")


@dataclass(frozen=True, eq=False)
class Economics:
    """Everything is discounted, and for one patient. An estimate is at the inputs' means."""

    appraisal: Appraisal
    held: Mapping[Input, float] = field(default_factory=dict)  # inputs that are fixed at these values
    in_passing: bool = False  # one of many that are looked at once

    def __post_init__(self) -> None:
        check_inputs(self.appraisal)
        if self.settings.own_model:
            _ = self.rows  # a table that is not of these draws is refused at once

    @property
    def settings(self) -> AppraisalSettings:
        return self.appraisal.settings

    @property
    def arms(self) -> list[str]:
        return self.appraisal.arms

    @property
    def inputs(self) -> list[Input]:
        """None, where the user's own model stands in for the screen."""
        screen = [*utility_inputs(self.settings.utilities), *cost_inputs(self.settings.costs)]
        return [] if self.settings.own_model else screen

    def why_no_qalys(self) -> str:
        given = [one.key for one in self.inputs if one.kind == "utility"]
        if self.settings.own_model or given == ["alive"] or len(given) == len(_SPLIT):
            return ""
        wanted = "'progression_free' and 'progressed'" if "progression" in self.appraisal.endpoints else "'alive'"
        return f"QALYs need a utility for {wanted}."

    def why_no_costs(self) -> str:
        own = self.settings.own_model
        has_some = own.costs is not None if own else any(one.kind == "cost" for one in self.inputs)
        return "" if has_some else "No cost has been given."

    def why_no_comparison(self) -> str:
        return (
            self.why_no_qalys() or self.why_no_costs() or "A comparison needs two or more arms." * (len(self.arms) < 2)
        )

    def why_no_net_benefit(self) -> str:
        unstated = "Net benefit needs the 'threshold': what a QALY is worth." * (self.settings.threshold is None)
        return self.why_no_comparison() or unstated

    def why_no_severity(self) -> str:
        return self.why_no_qalys() or "The shortfall needs the patients' age, and a life table." * (
            not cohort(self.appraisal)
        )

    @cached_property
    def amounts(self) -> dict[str, Amounts]:
        return amounts(self.appraisal, self.in_passing)

    @cached_property
    def rows(self) -> Integers:
        """Which of the appraisal's draws these are."""
        if self.settings.own_model:
            return np.sort(self._own_rows)
        return np.arange(len(self.amounts[self.arms[0]].costed["alive"]) - 1)

    @cached_property
    def _own_rows(self) -> Integers:
        assert self.settings.own_model is not None
        return own_rows(self.appraisal, self.settings.own_model)

    @cached_property
    def values(self) -> dict[Input, Floats]:
        """Each input's mean, and then its draws."""
        drawn = input_rows(self.inputs, len(self.rows), self.appraisal.analysis.seed)
        return drawn | {one: np.full(len(self.rows) + 1, value) for one, value in self.held.items()}

    def at_the_means(self) -> "Economics":
        return Economics(self.appraisal, {one: one.mean for one in self.inputs}, self.in_passing)

    def _from_own(self, values: Iterable[float]) -> Floats:
        draws = np.array(values)[np.argsort(self._own_rows)]
        return np.append(draws.mean(), draws)

    def qalys_by_state(self, arm: str, later: bool = False) -> dict[State, Floats]:
        """The screen's: all of them, or those that come `later` than follow-up."""
        _refuse(self.why_no_qalys())
        years = self.amounts[arm].lived_later if later else self.amounts[arm].lived
        utility = {one.key: rows for one, rows in self.values.items() if one.kind == "utility"}
        states: list[State] = ["progression_free", "progressed"] if "progressed" in years else ["alive"]
        return {state: utility.get(state, utility.get("alive", 0)) * years[state] for state in states}

    def qaly_rows(self, arm: str) -> Floats:
        own = self.settings.own_model
        return self._from_own(own.qalys[arm]) if own else np.sum(list(self.qalys_by_state(arm).values()), axis=0)

    def cost_parts(self, arm: str) -> dict[Input, Floats]:
        """The screen's."""
        own = [one for one in self.inputs if one.kind == "cost" and one.arm in (None, arm)]
        return {one: self.values[one] * self.amounts[arm].costed[one.key] for one in own}

    def cost_rows(self, arm: str) -> Floats:
        _refuse(self.why_no_costs())
        if (own := self.settings.own_model) and own.costs:
            return self._from_own(own.costs[arm])
        return sum(self.cost_parts(arm).values(), np.zeros(len(self.rows) + 1))

    def qalys(self, arm: str | None = None) -> Quantity:
        return Quantity(self.qaly_rows(self.appraisal.arm_named(arm)), True)

    def cost(self, arm: str | None = None) -> Quantity:
        return Quantity(self.cost_rows(self.appraisal.arm_named(arm)), True)

    @cached_property
    def severity(self) -> Severity:
        _refuse(self.why_no_severity())
        return severity(self.appraisal, self.qaly_rows(self.arms[0]))

    @property
    def weight(self) -> float:
        """What each QALY gained counts for."""
        return self.severity.weight if self.settings.severity_weighted else 1.0

    @cached_property
    def increments(self) -> tuple[Floats, Floats]:
        """Weighted QALYs, and costs, against the control: each [estimate and draws, arm]."""
        _refuse(self.why_no_comparison())
        qalys, costs = (np.column_stack([rows(arm) for arm in self.arms]) for rows in (self.qaly_rows, self.cost_rows))
        return self.weight * (qalys - qalys[:, :1]), costs - costs[:, :1]

    def benefits(self, threshold: float | None = None) -> Floats:
        """Net benefit against the control: [estimate and draws, arm]."""
        if threshold is None:
            _refuse(self.why_no_net_benefit())
        qalys, costs = self.increments
        return (self.settings.threshold or 0 if threshold is None else threshold) * qalys - costs

    def net_benefit(self, arm: str | None = None) -> Quantity:
        return Quantity(self.benefits()[:, self.arms.index(self.appraisal.arm_named(arm))], True)

    @property
    def best(self) -> str:
        """The arm with the most net benefit. The control keeps a tie."""
        return self.arms[int(np.argmax(self.benefits()[0]))]


def _refuse(reason: str) -> None:
    if reason:
        raise InputError(reason)
