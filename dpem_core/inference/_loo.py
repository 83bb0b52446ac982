"""Leave-one-out scores by Pareto-smoothed importance sampling, a block of patients at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from dpem_core._arrays import Flags, Floats, Integers, distinct_rows
from dpem_core._progress import Progress
from dpem_core.data._survival import SurvivalData, effective_weights, optional_columns
from dpem_core.inference._chain_statistics import mean_ess
from dpem_core.inference._pareto import smoothed_weights
from dpem_core.inference._request import Request
from dpem_core.outcomes._fit import Loo

_MOST_ROWS = 1_500
_BLOCK = 100
_FEWEST_SMOOTHED = 30  # draws: with fewer there is no tail to fit, and no score is reliable
_UNRELIABLE_K = 0.7
_LARGEST_WEIGHT = 5  # times the mean, for plain importance sampling

# The log likelihood [draw, patient] of these patients, had they these times and events and nothing else.
Plain = Callable[[Integers, Floats, Flags], Floats]


class PointwiseLoo(NamedTuple):
    summary: Loo
    elpd: Floats  # of each distinct row that was scored
    patients: Floats  # that each stands for


def score_patients(
    data: SurvivalData, request: Request, plain: Plain, mean_total: float | None, design: Floats | None = None
) -> PointwiseLoo:
    """With their weights, entry times and population hazards. `mean_total` is of the whole log likelihood."""
    weights, background = effective_weights(data), request.background
    at_exits, meanwhile = (background.at_exits(data), background.while_at_risk(data)) if background else (None, None)

    def loglik(patients: Integers) -> Floats:
        time, event = data.time[patients], data.event[patients]
        found, never = plain(patients, time, event), np.zeros(len(patients), bool)
        if at_exits is not None and meanwhile is not None:
            survived = plain(patients, time, never)
            found = survived - meanwhile[patients] + event * np.logaddexp(found - survived, np.log(at_exits[patients]))
        if data.entry is not None:
            found = found - plain(patients, data.entry[patients], never)
        return found * weights[patients]

    covariates = [] if design is None else [design]
    rows = np.column_stack([data.event, data.time, *optional_columns(data).values(), *covariates])
    return leave_one_out(rows, loglik, None if background else mean_total, request.progress)


def leave_one_out(
    rows: Floats, loglik: Callable[[Integers], Floats], mean_total: float | None, progress: Progress
) -> PointwiseLoo:
    """Score patients whose data are `rows`, where `loglik(patients)` gives [draw, patient].

    Equal rows are scored once. With very many distinct rows an even sample is scored. Given the posterior mean of the
    whole log likelihood, only the small penalty on that is estimated from the sample.
    """
    index = distinct_rows(rows)[1]
    subsampled = index.max() >= _MOST_ROWS
    sample = np.argsort(index, kind="stable")
    if subsampled:
        sample = sample[((np.arange(_MOST_ROWS) + 0.5) * len(rows) / _MOST_ROWS).astype(int)]
    _, firsts, counts = np.unique(index[sample], return_index=True, return_counts=True)
    patients, scores = counts * len(rows) / len(sample), []
    for start in range(0, len(firsts), _BLOCK):
        progress.check()
        scores.append(_score(loglik(sample[firsts[start : start + _BLOCK]])))
    elpd, in_sample, mean_loglik, pareto_k = np.hstack(scores)
    total = patients @ elpd if mean_total is None else mean_total + patients @ (elpd - mean_loglik)
    summary = Loo(
        elpd=total,
        se=standard_error(elpd, patients),
        parameters=patients @ (in_sample - elpd),
        unreliable=round(patients[pareto_k > _UNRELIABLE_K].sum()),
        subsampled=bool(subsampled),
    )
    return PointwiseLoo(summary, elpd, patients)


def standard_error(values: Floats, patients: Floats) -> float:
    """Of a sum over patients."""
    return float(np.sqrt(patients @ (values - np.average(values, weights=patients)) ** 2))


def _score(loglik: Floats) -> Floats:
    """For each patient: the score, the same without leaving them out, the mean log likelihood and Pareto's k.

    Weights that are all of a size need no smoothing, which is slow.
    """
    mean = loglik.mean(axis=0)
    with np.errstate(all="ignore"):
        weights = np.exp(mean - loglik)
        average = weights.mean(axis=0)
        uneven = ~(weights.max(axis=0) < _LARGEST_WEIGHT * average)
        in_sample = mean + np.log(np.mean(1 / weights, axis=0))
    scores = np.array([mean - np.log(average), in_sample, mean, np.zeros(len(mean))])
    if len(loglik) < _FEWEST_SMOOTHED:
        scores[3] = np.inf
    elif uneven.any():
        by_patient = loglik[:, uneven].T
        with np.errstate(all="ignore"):
            effective = np.median([mean_ess(np.exp(own - own.max())[None]) for own in by_patient])
            efficiency = float(np.clip(np.nan_to_num(effective / len(loglik), nan=1), 0.01, 1))
            smoothed, scores[3, uneven] = zip(*(smoothed_weights(-own, efficiency) for own in by_patient), strict=True)
            scores[0, uneven] = logsumexp(by_patient, axis=1, b=smoothed)
            scores[1, uneven] = logsumexp(by_patient, axis=1, b=1 / len(loglik))
    return scores
