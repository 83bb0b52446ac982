"""Results as programs see them. These faces show only what docs/python.md promises, so the rest is free to change."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from dpem_core import _limits
from dpem_core._endpoints import Kind
from dpem_core._errors import InputError, suggestion
from dpem_core.analysis import _results
from dpem_core.analysis._analysis import Analysis, data_options
from dpem_core.analysis._patients import load_data
from dpem_core.analysis._records import result_records
from dpem_core.analysis._run import run_analysis
from dpem_core.analysis._warnings import warnings_of
from dpem_core.data._survival import SurvivalData
from dpem_core.formats._files import read_bytes
from dpem_core.outcomes import _curves
from dpem_core.outcomes._contrasts import Gain
from dpem_core.outcomes._curves import Quantity
from dpem_core.outside._named_files import warn_of
from dpem_core.workspace._project_format import read_project

if TYPE_CHECKING:
    import pandas as pd


class Curves:
    """One model's draws for one arm. Times are in years, from 0 to the horizon."""

    def __init__(self, inner: _curves.Curves) -> None:
        self._inner = inner

    def hazard(self, times: ArrayLike) -> Quantity:
        """The hazard a year."""
        return self._inner.hazard(times)

    def cumulative_hazard(self, times: ArrayLike) -> Quantity:
        return self._inner.cumulative_hazard(times)

    def survival(self, times: ArrayLike) -> Quantity:
        return self._inner.survival(times)

    def mean_survival(self, times: ArrayLike, discount_rate: float = 0.0) -> Quantity:
        """Life years up to each time, weighted by (1 + discount_rate)^−t."""
        return self._inner.mean_survival(times, discount_rate)

    def median_survival(self) -> Quantity:
        """Infinite in a draw where more than half are alive at the horizon."""
        return self._inner.median_survival()


class Results:
    """What `run` and `open_project` return. Where `arm` may be left out, the data have only one."""

    def __init__(self, inner: _results.Results) -> None:
        self._inner = inner

    @property
    def analysis(self) -> Analysis:
        return self._inner.analysis

    def curves(self, model: str, arm: str | None = None) -> Curves:
        """A model's draws. Raises FitError, with the reason, if it failed."""
        return Curves(self._inner.curves(model, arm))

    def life_years_gained(self, model: str, arm: str, *, discounted: bool = False) -> Gain:
        """Against the control arm, to the horizon."""
        return self._inner.life_years_gained(model, arm, discounted=discounted)

    def warnings(self, model: str, arm: str | None = None) -> list[str]:
        return warnings_of(self._inner, model, arm)

    def table(self) -> "pd.DataFrame":
        """A row for each model and arm, with the fields of `dpem run --json` as columns."""
        import pandas as pd

        return pd.json_normalize(result_records(self._inner))

    def __repr__(self) -> str:
        return f"Results(models {self._inner.models()}, arms {self._inner.trial.names})"


def run(analysis: Analysis, data: SurvivalData | None = None) -> Results:
    """Fit every model to `data`, or to the data that the analysis names."""
    if data is None:
        data = load_data(data_options(analysis))
        warn_of(data.notes)
    return Results(run_analysis(analysis, data))


def open_project(path: str | PathLike[str], *, endpoint: Kind | None = None) -> Results:
    """The results that a saved project holds, with no refit. A model that was out of date when saved is left out.

    Of several endpoints, overall survival is the default.
    """
    endpoints = read_project(read_bytes(Path(path), _limits.PROJECT_BYTES)).endpoints
    if (project := next((one for one in endpoints if endpoint in (None, one.kind)), None)) is None:
        stated = [one.kind for one in endpoints if one.kind]
        raise InputError(f"The project has no endpoint '{endpoint}'. {suggestion(str(endpoint), stated)}")
    if not project.current:
        state = "Its fits were out of date" if project.out_of_date() else "No model had been fitted"
        raise InputError(f"The project holds no results. {state} when it was saved: open it in the dashboard, and fit.")
    return Results(project.results)
