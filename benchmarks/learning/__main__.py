"""python -m benchmarks.learning FOLDER: learns the `past_trials` drift from a corpus, and back-tests every model.

It rewrites dpem_core/forecast/edition_1.json, and the tables in docs/validation.md.
"""

import argparse
import json
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import dpem_core as dpem
from benchmarks.corpus import Study, read_corpus, scores
from benchmarks.documents import fill, markdown_table, table_rows
from benchmarks.learning.edition_1 import Case, as_case, learn, longest_followed
from dpem_core.analysis._analysis import Model, usual_baselines
from dpem_core.analysis._run import Effort, run_analysis
from dpem_core.baselines.models._parametric import FAMILY_LABELS
from dpem_core.forecast._edition_1 import LEARNT_FILE, Learnt, continue_as_past_trials, starting_point
from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.outcomes._curves import Curves, Quantity, time_grid

FOLDS = 10
LEARNT, WALK, JOINT, BEST_AIC = "DPEM, past trials", "DPEM, random walk", "DPEM, joint random walk", "Best AIC of seven"
_HORIZON = 40  # for every study, so that no model learns how long its later follow-up is
_COLUMNS = {"error": "Error", "bias": "Bias", "crps": "CRPS", "covered": "Covered", "width": "Width"}
_COLUMNS |= {"gain_error": "Gain: error", "gain_crps": "Gain: CRPS", "gain_covered": "Gain: covered"}

Scores = list[dict[str, float]]


class Fitted(NamedTuple):
    in_trial: list[Curves]
    case: Case
    scores: dict[str, Scores]


def _others(study: Study) -> Iterator[Model]:
    yield from usual_baselines()
    yield dpem.MSpline()
    if len(study.early.arms) > 1:
        yield dpem.Dpem(name=JOINT, arms="joint", coding="symmetric")


def fit_study(study: Study, longest: dict[str, float], with_others: bool) -> Fitted:
    models = (dpem.Dpem(name=WALK), *(_others(study) if with_others else ()))
    results = run_analysis(dpem.Analysis(horizon=_HORIZON, models=models), study.early, effort=Effort(with_loo=False))
    arms, working = study.early.arms, {(fit.model, fit.arm): fit for fit in results.working()}

    def mean(model: str, arm: str) -> Quantity | None:
        return results.curves(model, arm).mean_survival(study.until) if (model, arm) in working else None

    def best_aic(arm: str) -> str:
        fits = [working[name, arm] for name in FAMILY_LABELS.values() if (name, arm) in working]
        return min(fits, key=lambda fit: fit.likelihood.aic if fit.likelihood else np.inf).model

    found = {model.name: scores(study, [mean(model.name, arm) for arm in arms]) for model in models}
    if with_others:
        found[BEST_AIC] = scores(study, [mean(best_aic(arm), arm) for arm in arms])
    in_trial = [_until(results.curves(WALK, arm), study.early.follow_up) for arm in arms]
    return Fitted(in_trial, as_case(study, in_trial, starting_point(in_trial, study.early), longest), found)


def _until(curves: Curves, end: float) -> Curves:
    size = np.sum(curves.times <= end)
    return Curves(curves.times[:size], curves.log_hazard[:, :size].copy(), curves.cell_hazard[:, : size - 1].copy())


def learnt_scores(study: Study, in_trial: list[Curves], learnt: Learnt) -> Scores:
    start, times = starting_point(in_trial, study.early), time_grid(study.early.follow_up, _HORIZON)
    curves = continue_as_past_trials(PastTrialsDrift(endpoint=study.endpoint), in_trial, start, times, [1], learnt)
    return scores(study, [one.mean_survival(study.until) for one in curves])


def folds_by_trial(studies: list[Study]) -> list[int]:
    trials = np.random.default_rng(0).permutation(sorted({study.trial for study in studies})).tolist()
    return [trials.index(study.trial) % FOLDS for study in studies]


def _table(records: pd.DataFrame, by: str, earlier: Sequence[list[str]] = ()) -> str:
    """With the `earlier` rows that the records do not replace."""
    groups = records.groupby(by)
    means = groups[list(_COLUMNS)].mean().assign(arms=groups.size())
    rows = [
        [
            name,
            *(f"{row[key]:z.{0 if 'covered' in key else 1}f}".replace("-", "−") for key in _COLUMNS),
            f"{row.arms:.0f}",
        ]
        for name, row in means.iterrows()
    ]
    rows += [row for row in earlier if row[0] not in means.index]
    rows.sort(key=lambda row: float(row[1 + list(_COLUMNS).index("crps")]))
    return markdown_table([by.capitalize(), *_COLUMNS.values(), "Arms"], rows)


def _parameter_table(whole: Learnt, by_fold: list[Learnt]) -> str:
    rows = [
        [f"`{name}`", f"{value:.2f}", f"{min(values):.2f} to {max(values):.2f}"]
        for name, value in whole.parameters.items()
        for values in [[fold.parameters[name] for fold in by_fold]]
    ]
    return markdown_table(
        ["Parameter", "From all trials", "Over the folds"], [[cell.replace("-", "−") for cell in row] for row in rows]
    )


def main(folder: Path, with_others: bool) -> None:
    studies = read_corpus(folder)
    folds = folds_by_trial(studies)
    longest = longest_followed(studies)
    fit_study(studies[0], longest, with_others=False)  # compiles once, before the workers each would
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        fitted = list(workers.map(partial(fit_study, longest=longest, with_others=with_others), studies))
        training = [
            [one.case for one, fold in zip(fitted, folds, strict=True) if fold != left_out]
            for left_out in range(FOLDS + 1)  # the last leaves none out
        ]
        *by_fold, whole = workers.map(partial(learn, longest=longest), training)
    records = pd.DataFrame(
        {"model": model, "endpoint": study.endpoint, **record}
        for study, one, fold in zip(studies, fitted, folds, strict=True)
        for model, found in (one.scores | {LEARNT: learnt_scores(study, one.in_trial, by_fold[fold])}).items()
        for record in found
    )
    LEARNT_FILE.write_text(json.dumps(whole.model_dump(), indent=2) + "\n", encoding="utf-8")
    sections = {
        "corpus": _table(records, "model", [] if with_others else table_rows("validation.md", "corpus")),
        "endpoints": _table(records[records.model == LEARNT], "endpoint"),
        "parameters": _parameter_table(whole, by_fold),
    }
    fill("validation.md", sections)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.learning", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds index.csv and rows.csv.gz")
    parser.add_argument(
        "--alone", action="store_true", help="keep the other models' rows, for a corpus that is unchanged"
    )
    options = parser.parse_args()
    main(options.folder, with_others=not options.alone)
