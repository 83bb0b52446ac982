"""Up to three endpoints' results, taken together. It never refits them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from dpem_core._arrays import Integers
from dpem_core._endpoints import KINDS, WORDS, Kind
from dpem_core._errors import FitError, InputError, suggestion
from dpem_core._progress import Progress
from dpem_core.analysis._analysis import Analysis
from dpem_core.analysis._results import Results
from dpem_core.appraisal._agreement import check_agreement
from dpem_core.appraisal._draws import ASSUMED, Correlations, Scores, order_for, scores, wanted_correlation
from dpem_core.appraisal._illness_death import IllnessDeath, fit_illness_death
from dpem_core.appraisal._patients import Pairs, Unpaired, paired
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.appraisal._states import State, States, Within
from dpem_core.outcomes._curves import Curves, Quantity
from dpem_core.outcomes._population import GeneralPopulation

Value = TypeVar("Value")
_MOST_REMEMBERED = 150
_PAIRING = 3_000  # a purpose of random numbers


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal:
    """Where `arm` may be left out, the data have only one."""

    endpoints: Mapping[Kind, Results]
    models: Mapping[Kind, str]
    settings: AppraisalSettings
    memo: dict[tuple[Any, ...], Any] = field(default_factory=dict)  # shared with every variant of this appraisal

    @property
    def overall(self) -> Results:
        return self.endpoints["overall"]

    @property
    def analysis(self) -> Analysis:
        """For what the endpoints share, such as the horizon."""
        return self.overall.analysis

    @property
    def arms(self) -> list[str]:
        return self.overall.trial.names

    @property
    def population(self) -> GeneralPopulation | None:
        return next(filter(None, (one.analysis.population for one in self.endpoints.values())), None)

    @property
    def correlation(self) -> Correlations:
        given = self.settings.correlation
        return ASSUMED if given is None else Correlations(given, given)

    def with_settings(self, **changes: Any) -> "Appraisal":
        return replace(self, settings=self.settings.replace(**changes))

    def arm_named(self, arm: str | None) -> str:
        if arm is None and len(self.arms) > 1:
            raise InputError(f"The data have several arms, so name one. {suggestion('', self.arms)}")
        if arm not in (None, *self.arms):
            raise InputError(f"There is no arm '{arm}'. {suggestion(str(arm), self.arms)}")
        return self.arms[0] if arm is None else arm

    def remembered(self, key: tuple[Any, ...], compute: Callable[[], Value]) -> Value:
        if key not in self.memo:
            self.memo[key] = compute()
        return self.memo[key]

    def pairs(self, kind: Kind, later: Kind = "overall") -> Pairs | Unpaired:
        return self.remembered(
            ("pairs", kind, later), lambda: paired(self.endpoints[kind].data, self.endpoints[later].data)
        )

    def curves(self, kind: Kind, arm: str) -> Curves:
        """The endpoint's own, before they are reordered or capped."""
        return self.endpoints[kind].curves(self.models[kind], arm)

    def states(self, arm: str | None = None) -> States:
        arm = self.arm_named(arm)
        if self.settings.structure == "partitioned":
            alive = self.curves("overall", arm)
            free = self.curves("progression", arm) if "progression" in self.endpoints else None
        else:
            alive, free = self.illness_death().alive[arm], self.illness_death().progression_free[arm]

        def compute() -> States:
            treated = self.curves("treatment", arm) if "treatment" in self.endpoints else None
            return States(
                alive,
                Within(free, self._order("progression"), alive) if free else None,
                Within(treated, self._order("treatment"), alive) if treated else None,
            )

        return self.remembered(("states", arm, *self.chosen()), compute)

    def years(self, state: State, arm: str | None = None, discounted: bool = False) -> Quantity:
        states = self.states(arm)
        if state not in states.names:
            needs = {"progression_free": "progression", "progressed": "progression", "on_treatment": "treatment"}
            hint = (
                f"It needs the endpoint '{needs[state]}'." if state in needs else suggestion(str(state), states.names)
            )
            raise InputError(f"The appraisal has no state '{state}'. {hint}")
        return states.years(state, self.analysis.discount_rate * discounted)

    def gain(self, state: State, arm: str, discounted: bool = False) -> Quantity:
        return self.years(state, arm, discounted) - self.years(state, self.arms[0], discounted)

    def why_no_illness_death(self) -> str:
        if "progression" not in self.endpoints:
            return "An illness-death model needs progression as well as death."
        if isinstance(pairs := self.pairs("progression"), Unpaired):
            return f"An illness-death model needs each patient's progression and death, but {pairs.reason}."
        if absent := set(self.arms) - {pairs.later.arms[at] for at in np.unique(pairs.later.arm[pairs.in_later])}:
            return (
                f"An illness-death model needs each arm's own patients, and '{min(absent)}' has none that are paired."
            )
        return ""

    def has_illness_death(self) -> bool:
        """Whether it has been fitted, which takes some seconds."""
        return self._illness_death_key() in self.memo

    def illness_death(self, progress: Progress | None = None) -> IllnessDeath:
        if reason := self.why_no_illness_death():
            raise InputError(reason)
        pairs, chosen = self.pairs("progression"), self.settings.transitions
        assert isinstance(pairs, Pairs)
        return self.remembered(
            self._illness_death_key(), lambda: fit_illness_death(pairs, self.analysis, chosen, progress or Progress())
        )

    def _illness_death_key(self) -> tuple[Any, ...]:
        analysis = self.analysis
        return "illness-death", self.settings.transitions, analysis.horizon, analysis.seed, analysis.population

    def _own_curves(self, kind: Kind) -> tuple[Curves, ...]:
        if kind == "treatment" or self.settings.structure == "partitioned":
            return tuple(self.curves(kind, arm) for arm in self.arms)
        model = self.illness_death()
        return tuple((model.alive if kind == "overall" else model.progression_free)[arm] for arm in self.arms)

    def chosen(self) -> tuple[Any, ...]:
        """All that the states depend on. Curves are known by their identity."""
        return self.correlation, self.analysis.seed, *map(self._own_curves, self.endpoints)

    def _scores(self, kind: Kind) -> Scores:
        curves, results = self._own_curves(kind), self.endpoints[kind]
        observed = [results.trial.observed_until(arm) for arm in self.arms]
        fitted = list(curves)
        if kind == "treatment" or self.settings.structure == "partitioned":
            fitted = [results.fit(self.models[kind], arm).curves or self.curves(kind, arm) for arm in self.arms]
        return self.remembered(("scores", curves), lambda: scores(self.arms, curves, observed, fitted))

    def _order(self, kind: Kind) -> Integers:
        """Progression goes with death; and treatment with progression, if there is that."""
        if kind == "overall" or (kind == "progression" and self.settings.structure == "illness_death"):
            curves = self._own_curves("overall")[0]
            return np.arange(len(curves.cell_hazard) - curves.plug_in)
        later: Kind = "progression" if kind == "treatment" and "progression" in self.endpoints else "overall"

        def compute() -> Integers:
            pairs = self.pairs(kind, later)
            lead, own = self._scores(later), self._scores(kind)
            wanted = wanted_correlation(lead, own, pairs if isinstance(pairs, Pairs) else None, self.correlation)
            rng = np.random.default_rng([self.analysis.seed, _PAIRING, KINDS.index(kind)])
            return order_for(lead.white[self._order(later)], own, wanted, rng)

        return self.remembered(("order", kind, *self.chosen()), compute)


def appraisal_of(
    endpoints: Mapping[Kind, Results], settings: AppraisalSettings, earlier: Appraisal | None = None
) -> Appraisal:
    """Of each endpoint's base case, or else its first model. What an `earlier` one worked out is kept, if it holds."""
    if "overall" not in endpoints:
        raise InputError("An appraisal needs overall survival.")
    endpoints = {kind: endpoints[kind] for kind in KINDS if kind in endpoints}
    check_agreement(endpoints)
    models = {}
    for kind, results in endpoints.items():
        if (model := results.lead()) is None:
            which = (
                f"The base case, '{results.analysis.base_case}', has no"
                if results.analysis.base_case
                else "No model has a"
            )
            raise FitError(f"{which} fit on every arm for {WORDS[kind].survival}.")
        models[kind] = model
    found = Appraisal(endpoints, models, settings, _still_known(endpoints, earlier))
    if settings.structure == "illness_death" and (reason := found.why_no_illness_death()):
        raise InputError(reason)
    return found


def _still_known(endpoints: Mapping[Kind, Results], earlier: Appraisal | None) -> dict[tuple[Any, ...], Any]:
    if earlier is None or list(earlier.endpoints) != list(endpoints):
        return {}
    both = [(results, earlier.endpoints[kind]) for kind, results in endpoints.items()]
    if all(new is old for new, old in both) and len(earlier.memo) < _MOST_REMEMBERED:
        return earlier.memo
    same_data = all(new.data is old.data for new, old in both)
    of_data = [(key, value) for key, value in earlier.memo.items() if key[0] == "illness-death" and same_data]
    return dict(of_data[-1:])
