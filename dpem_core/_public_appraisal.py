"""An appraisal as programs see it. This face shows only what docs/python.md promises."""

import warnings
from typing import Any

from dpem_core._endpoints import Kind
from dpem_core._errors import DataWarning, InputError
from dpem_core._public import Results
from dpem_core.appraisal import _appraisal
from dpem_core.appraisal._cautions import cautions, data_cautions
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.appraisal._states import State
from dpem_core.outcomes._curves import Quantity


class Appraisal:
    """What `appraise` returns. Where `arm` may be left out, the data have only one."""

    def __init__(self, inner: _appraisal.Appraisal) -> None:
        self._inner = inner

    def years(self, state: State, arm: str | None = None, discounted: bool = False) -> Quantity:
        """To the horizon. Each draw belongs with the same draw of every other state and arm."""
        return self._inner.years(state, arm, discounted)

    def capped_share(self, arm: str | None = None) -> float:
        """The share of draws in which progression-free survival was cut to overall survival."""
        cap = self._inner.states(arm).cap("progression_free")
        return cap.share if cap else 0.0

    def warnings(self) -> list[str]:
        return cautions(self._inner)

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
    found = _appraisal.appraisal_of(endpoints, AppraisalSettings(**settings))
    for text in data_cautions(found):
        warnings.warn(text, DataWarning, stacklevel=2)
    return Appraisal(found)
