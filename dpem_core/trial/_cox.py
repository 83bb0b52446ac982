"""The Cox hazard ratios and the log-rank test, from lifelines."""

import warnings
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import FitError
from dpem_core._interval import Z_95, Interval
from dpem_core.data._survival import SurvivalData, entry_times
from dpem_core.trial._hazard_checks import counts_by_arm

_MOST_ROWS, _GROUPED_TIMES = 20_000, 2_000
_NO_ESTIMATE = "The Cox model needs two or more arms, whose events overlap in time."


class Cox(NamedTuple):
    ratios: dict[str, Interval]  # of each treated arm to the control
    test: str  # of no difference between the arms
    statistic: float
    p_value: float


_KNOWN: WeakKeyDictionary[SurvivalData, Cox] = WeakKeyDictionary()


def cox(data: SurvivalData) -> Cox:
    if data not in _KNOWN:
        _KNOWN[data] = _fit(data)
    return _KNOWN[data]


def _fit(data: SurvivalData) -> Cox:
    """The log-rank test in lifelines knows neither analysis weights nor delayed entry, so the Wald test stands in."""
    from lifelines import CoxPHFitter, exceptions, statistics
    from scipy import special

    treated = range(1, len(data.arms))
    if not treated or not np.bincount(data.arm, data.event).all():
        raise FitError(_NO_ESTIMATE)
    rows = _rows(data)
    columns = rows.drop(columns="arm").assign(**{f"arm{arm}": (rows.arm == arm) * 1.0 for arm in treated})
    if data.entry is None:
        columns = columns.drop(columns="entry")
    with warnings.catch_warnings(action="ignore"):
        try:
            fitted = CoxPHFitter().fit(
                columns, "time", "event", weights_col="weight", entry_col=None if data.entry is None else "entry"
            )
        except (exceptions.ConvergenceError, np.linalg.LinAlgError):
            raise FitError(_NO_ESTIMATE) from None
        effects, covariance = fitted.params_.to_numpy(), fitted.variance_matrix_.to_numpy()
        if np.diag(covariance).max() > 100:
            raise FitError(_NO_ESTIMATE)
        if data.weight is not None:
            influence = _score_residuals(data, effects) @ covariance
            covariance = influence.T @ influence
        if data.weight is None and data.entry is None:
            found = statistics.multivariate_logrank_test(rows.time, rows.arm, rows.event, rows.weight)
            test, statistic = "Log-rank test", found.test_statistic
        else:
            test = "Wald test" if data.weight is None else "Robust Wald test"
            statistic = effects @ np.linalg.solve(covariance, effects)
    limits = np.exp(effects[:, None] + np.outer(np.sqrt(np.diag(covariance)), [0, -Z_95, Z_95]))
    ratios = {arm: Interval(*row.tolist()) for arm, row in zip(data.arms[1:], limits, strict=True)}
    return Cox(ratios, test, float(statistic), float(special.chdtrc(len(effects), statistic)))


def _weights(data: SurvivalData) -> Floats:
    return np.ones(len(data.time)) if data.weight is None else data.weight / data.weight.mean()


def _rows(data: SurvivalData) -> Any:
    """In a huge trial, patients who are close in time share a row."""
    import pandas as pd

    columns = {"time": data.time, "entry": np.where(entry_times(data) > 0, entry_times(data), -1.0)}
    rows = pd.DataFrame(columns | {"event": data.event, "arm": data.arm, "weight": _weights(data)})
    if len(rows) <= _MOST_ROWS:
        return rows
    edges = np.unique(np.quantile(data.time, np.linspace(0, 1, _GROUPED_TIMES)))
    rows["time"] = np.searchsorted(edges, rows.time) + 1.0
    rows["entry"] = np.minimum(np.searchsorted(edges, rows.entry) // 20 * 20 + 10.0 * (rows.entry > 0), rows.time - 1)
    return rows.groupby(["time", "entry", "event", "arm"], as_index=False).weight.sum()


def _score_residuals(data: SurvivalData, effects: Floats) -> Floats:
    """Weighted, as [patient, treated arm]. Those of lifelines take quadratic time, and ignore entry."""
    weights, ratios = _weights(data), np.exp(np.append(0, effects))
    times, risk, events = counts_by_arm(data, weights)
    shares = risk * ratios / (risk @ ratios)[:, None]
    jumps = events.sum(axis=1) / (risk @ ratios)
    totals = np.vstack([np.zeros(len(ratios)), np.cumsum(jumps[:, None] * shares, axis=0)])
    last = np.searchsorted(times, data.time, side="right")
    first = np.searchsorted(times, entry_times(data), side="right") * (entry_times(data) > 0)
    own, met = np.eye(len(ratios))[data.arm], totals[last] - totals[first]
    expected = ratios[data.arm, None] * (own * met.sum(axis=1, keepdims=True) - met)
    return (weights[:, None] * (data.event[:, None] * (own - shares[last - 1]) - expected))[:, 1:]
