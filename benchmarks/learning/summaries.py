"""What the product says of the past studies: counts and percentiles, and none of their curves."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from benchmarks.corpus import Study
from dpem_core._arrays import Floats
from dpem_core.data._survival import SurvivalData, years_at_risk
from dpem_core.forecast.edition_2._departure import departures
from dpem_core.forecast.edition_2._learnt import SEVERAL, Studies, group_name

_EDGES = np.array([1, 1.5, 2.25, 3.4, 5, 7.5])  # as multiples of the early follow-up
_FEWEST_IN_A_BAND = 5


def summarised(studies: Sequence[Study]) -> dict[str, Studies]:
    groups = defaultdict(list)
    for study in studies:
        for setting in {None, study.setting}:
            groups[group_name(study.endpoint, setting)].append(study)
    return {name: _summary(groups[name]) for name in sorted(groups)}


def _summary(studies: Sequence[Study]) -> Studies:
    """A trial or a cohort counts once, however many of its strata or cuts there are."""
    trials = [[one for one in studies if one.trial == trial] for trial in {study.trial for study in studies}]
    ends = sorted(max(one.until for one in trial) for trial in trials)
    by_trial = np.ma.array([np.ma.array([_log_ratios(one) for one in trial]).mean(axis=0) for trial in trials])
    enough = np.flatnonzero(by_trial.count(axis=0) >= _FEWEST_IN_A_BAND)
    follow_up = [one.early.follow_up for one in studies]
    return Studies(
        count=len(trials),
        of_immunotherapy=sum(any(one.immunotherapy for one in trial) for trial in trials),
        years=round(ends[-min(SEVERAL, len(ends))], 1),
        follow_up=(round(min(follow_up), 2), round(max(follow_up), 2)),
        multiples=np.sqrt(_EDGES[:-1] * _EDGES[1:])[enough].round(2).tolist(),
        ratios=[np.exp(np.quantile(by_trial[:, at].compressed(), [0.1, 0.5, 0.9])).round(3).tolist() for at in enough],
    )


def _log_ratios(study: Study) -> "np.ma.MaskedArray":
    """In each stretch that the study was followed for most of."""
    leaves = max(departures(study.early))
    edges = leaves * _EDGES
    later = _rates(study.late, np.minimum(edges, study.until))
    ratios = later / _rates(study.early, np.array([leaves / 2, leaves]))
    return np.ma.array(np.log(ratios), mask=np.sqrt(edges[:-1] * edges[1:]) > study.until)


def _rates(data: SurvivalData, edges: Floats) -> Floats:
    events = np.diff(np.searchsorted(np.sort(data.time[data.event]), edges, side="right"))
    return (events + 0.5) / np.maximum(np.diff(years_at_risk(data, edges)), 1e-9)
