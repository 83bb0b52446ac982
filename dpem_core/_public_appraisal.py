"""An appraisal as programs see it. This face shows only what docs/python.md promises."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dpem_core._endpoints import Kind
from dpem_core._errors import DataWarning, InputError
from dpem_core._public import Results
from dpem_core.appraisal import _appraisal
from dpem_core.appraisal._cautions import data_cautions
from dpem_core.appraisal._file import read_settings
from dpem_core.appraisal._states import State
from dpem_core.appraisal.economics import _waiting
from dpem_core.appraisal.economics._cautions import economic_cautions
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.data._doubts import warnings_in
from dpem_core.outcomes._curves import Quantity
from dpem_core.report.appraisal._summary import own_warnings


@dataclass(frozen=True)
class Shortfall:
    absolute: float
    proportional: float
    weight: float


class Appraisal:
    """What `appraise` returns. Where `arm` may be left out, the data have only one."""

    def __init__(self, inner: _appraisal.Appraisal) -> None:
        self._inner = inner
        self._economics = Economics(inner)

    def years(self, state: State, arm: str | None = None, discounted: bool = False) -> Quantity:
        """To the horizon. Each draw belongs with the same draw of every other state and arm."""
        return self._inner.years(state, arm, discounted)

    def capped_share(self, arm: str | None = None) -> float:
        """The share of draws in which progression-free survival was cut to overall survival."""
        cap = self._inner.states(arm).cap("progression_free")
        return cap.share if cap else 0.0

    def qalys(self, arm: str | None = None) -> Quantity:
        """Discounted, and with no weight for severity."""
        return self._economics.qalys(arm)

    def cost(self, arm: str | None = None) -> Quantity:
        """Discounted."""
        return self._economics.cost(arm)

    def net_benefit(self, arm: str) -> Quantity:
        """In money, against the control."""
        return self._economics.net_benefit(arm)

    def shortfall(self) -> Shortfall:
        """Of the control arm's QALYs from the general population's."""
        found = self._economics.severity
        return Shortfall(float(found.absolute.estimate), float(found.proportional.estimate), found.weight)

    def value_of_waiting(self, years: float) -> float:
        """In money, for one patient: of following the trial's patients for that much longer before deciding."""
        return _waiting.value_of_waiting(self._economics, years).value

    def value_of_certainty(self) -> float:
        """In money, for one patient: of perfect information."""
        return _waiting.value_of_certainty(self._economics).value

    def warnings(self) -> list[str]:
        return [*own_warnings(self._inner), *economic_cautions(self._economics)]

    def __repr__(self) -> str:
        return f"Appraisal(models {dict(self._inner.models)}, arms {self._inner.arms})"


def appraise(
    *, overall: Results, progression: Results | None = None, treatment: Results | None = None, **settings: Any
) -> Appraisal:
    """Take the endpoints' results together: each one's base case, or else its first model."""
    given: dict[Kind, Results | None] = {"overall": overall, "progression": progression, "treatment": treatment}
    endpoints = {}
    for kind, results in given.items():
        if isinstance(results, Results):
            endpoints[kind] = results._inner
        elif results is not None:
            raise InputError(f"'{kind}' should be what `run` returns, and not {type(results).__name__}.")
    arms = endpoints["overall"].trial.names if "overall" in endpoints else []
    read, notes = read_settings(settings, Path(), arms)
    found = _appraisal.appraisal_of(endpoints, read)
    for text in [*warnings_in(notes), *data_cautions(found)]:
        warnings.warn(text, DataWarning, stacklevel=2)
    return Appraisal(found)
