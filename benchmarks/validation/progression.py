"""python -m benchmarks.validation.progression FOLDER...: on the corpora's trials that have both endpoints.

It learns the correlation that an appraisal assumes, back-tests progressed time, and rewrites docs/validation.md.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import dpem_core as dpem
from benchmarks.corpus import Study, crps, read_corpus
from benchmarks.documents import fill, markdown_table
from dpem_core._arrays import Floats
from dpem_core._endpoints import Kind
from dpem_core.analysis._results import Results, results_of
from dpem_core.analysis._run import Effort, run_analysis
from dpem_core.appraisal._appraisal import appraisal_of
from dpem_core.appraisal._draws import ASSUMED, added_score, normal
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.baselines.models._parametric import FAMILY_LABELS
from dpem_core.outcomes._curves import Quantity

FORECAST, BEST_AIC = "DPEM, edition 2", "Best AIC"
_HORIZON = 40
_SAME_SIZE = 0.05  # a figure of progression may leave out a few patients
_COLUMNS = {"error": "Error", "bias": "Bias", "crps": "CRPS", "covered": "Covered", "width": "Width"}
_COLUMNS |= {"gain_error": "Gain: error", "gain_covered": "Gain: covered", "gain_width": "Gain: width"}

Fits = dict[str, Results]  # by FORECAST and BEST_AIC


class Trial(NamedTuple):
    overall: Study
    progression: Study


def trials_of(studies: Sequence[Study]) -> list[Trial]:
    """For each trial, its first two studies that are different endpoints of the same arms."""
    found: dict[str, Trial] = {}
    for overall, other in product(studies, studies):
        if (overall.trial, overall.endpoint, other.endpoint) != (other.trial, "overall", "progression"):
            continue
        sizes, others = (np.bincount(one.late.arm) for one in (overall, other))
        if len(sizes) == len(others) and np.allclose(sizes, others, rtol=_SAME_SIZE):
            # Two figures may spell an arm differently. Both studies' arms are in alphabetical order.
            early, late = (replace(data, arms=overall.late.arms) for data in (other.early, other.late))
            found.setdefault(overall.trial, Trial(overall, other._replace(early=early, late=late)))
    return list(found.values())


def fit(study: Study) -> Fits:
    """Best AIC takes one family for every arm, as an appraisal does."""
    models = [dpem.Dpem(name=FORECAST, drift=study.drift), *(dpem.Parametric(kind=kind) for kind in FAMILY_LABELS)]
    analysis = dpem.Analysis(horizon=_HORIZON, models=models, population=study.population)
    results = run_analysis(analysis, study.early, effort=Effort(with_loo=False))

    def aic(model: str) -> float:
        return sum(one.likelihood.aic for one in results.fits if one.model == model and one.likelihood)

    def only(model: str) -> Results:
        own = [one for one in results.fits if one.model == model]
        return results_of(analysis.replace(base_case=model), results.trial, own, None)

    return {FORECAST: only(FORECAST), BEST_AIC: only(min(set(results.whole_models()) - {FORECAST}, key=aic))}


def errors(study: Study, results: Results) -> Floats:
    """For each arm, the score that the later data would have as one more draw: of what the years after the cut add."""
    found = []
    for at, arm in enumerate(study.early.arms):
        curves, ends = results.curves(FORECAST, arm), (results.trial.observed_until(arm), study.until)
        means = (np.append(curves.mean_survival(end).draws, study._replace(until=end).truths[at]) for end in ends)
        found.append(added_score(*map(normal, means))[-1])
    return np.array(found)


def correlation(products: Floats) -> float:
    """From each trial's mean products of errors, [trial, 2, 2]. They are not centred: a shared bias counts."""
    total = products.sum(axis=0)
    return float(total[0, 1] / np.sqrt(total[0, 0] * total[1, 1]))


def scores(trial: Trial, endpoints: dict[Kind, Results], assumed: float | None) -> Iterator[dict[str, float]]:
    """Of each arm's years progressed, in per cent of its observed years alive (for a gain, of the control's)."""
    until = min(study.until for study in trial)
    alive, free = (study._replace(until=until).truths for study in trial)
    appraisal, truths = appraisal_of(endpoints, AppraisalSettings(correlation=assumed)), alive - free
    years = [
        appraisal.states(arm).measured(lambda curves: curves.mean_survival(until))["progressed"]
        for arm in appraisal.arms
    ]
    for at, own in enumerate(years):
        found = _score(own, truths[at], alive[at]) | {"observed": 100 * truths[at] / alive[at]}
        gain = _score(own - years[0], truths[at] - truths[0], alive[0]) if at else {}
        yield found | {f"gain_{key}": value for key, value in gain.items()}


def _score(quantity: Quantity, truth: float, scale: float) -> dict[str, float]:
    estimate, lower, upper = quantity.interval()
    years = {"error": abs(estimate - truth), "bias": estimate - truth, "width": upper - lower}
    years["crps"] = crps(quantity.draws, truth)
    return {key: 100 * value / scale for key, value in years.items()} | {"covered": 100 * (lower <= truth <= upper)}


def _figure(value: float, key: str) -> str:
    return f"{value:z.{0 if 'covered' in key else 1 + (key == 'crps')}f}".replace("-", "−")


def section(trials: Sequence[Trial], fits: Sequence[Sequence[Fits]]) -> tuple[float, str]:
    """The correlation of what the later years add, and the figures."""
    by_trial = [
        np.array([errors(study, own[FORECAST]) for study, own in zip(trial, both, strict=True)])
        for trial, both in zip(trials, fits, strict=True)
    ]
    products = np.array([one @ one.T / one.shape[1] for one in by_trial])
    picks = np.random.default_rng(0).integers(len(trials), size=(4_000, len(trials)))
    lower, upper = np.quantile([correlation(products[one]) for one in picks], [0.025, 0.975])
    records = pd.DataFrame(
        {"model": model, "draws": draws, **record}
        for trial, (overall, progression) in zip(trials, fits, strict=True)
        for model in (FORECAST, BEST_AIC)
        for draws, assumed in (("Paired", None), ("Independent", 0))
        for record in scores(trial, {"overall": overall[model], "progression": progression[model]}, assumed)
    )
    means = records.groupby(["model", "draws"], sort=False).mean()
    rows = [[*names, *(_figure(row[key], key) for key in _COLUMNS)] for names, row in means.iterrows()]
    learnt = round(correlation(products), 2)
    return learnt, (
        f"In {len(trials)} trials with {len(records) // len(means)} arms, the later years' correlation is "
        f"**{learnt:.2f}** ({lower:.2f} to {upper:.2f}), and {records.observed.mean():.0f}% of the time alive "
        "is progressed.\n\n" + markdown_table(["Model", "Draws", *_COLUMNS.values()], rows)
    )


def main(folders: Sequence[Path]) -> None:
    trials = trials_of([study for folder in folders for study in read_corpus(folder)])
    if len(trials) < 2:
        raise SystemExit("These corpora have under two trials with both endpoints.")
    learnt, text = section(trials, [[fit(study) for study in trial] for trial in trials])
    fill("validation.md", {"progression": text})
    if learnt != ASSUMED.later:
        raise SystemExit(f"Set ASSUMED.later in dpem_core/appraisal/_draws.py to {learnt}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.validation.progression", description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="each holds index.csv and rows.csv.gz")
    main(parser.parse_args().folders)
