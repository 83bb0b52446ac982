"""python -m benchmarks.learning FOLDER...: learns edition 2 from corpora of real trials, and back-tests it.

It rewrites dpem_core/forecast/edition_2/learnt.json, and the tables in docs/validation.md.
"""

import argparse
import os
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.corpus import Study, read_corpus
from benchmarks.documents import fill, markdown_table, table_rows
from benchmarks.learning.backtest import EDITION_2, edition_2_scores, fit_study
from benchmarks.learning.edition_2 import as_arms, jackknife, learn
from benchmarks.learning.summaries import summarised
from dpem_core.forecast.edition_2._learnt import LEARNT_FILE, Learnt
from dpem_core.outcomes._curves import Curves

FOLDS = 10
# A trial counts once in its corpus. The two small corpora count for more, since they alone are long or recent.
_WEIGHTS = {"corpus_lifetime": 1.5, "corpus_modern": 2.5}
_TITLES = {"corpus_lifetime": "Lifetime", "corpus_modern": "Modern", "corpus": "Earlier"}
_COLUMNS = {"error": "Error", "bias": "Bias", "crps": "CRPS", "covered": "Covered", "width": "Width"}
_COLUMNS |= {"gain_error": "Gain: error", "gain_bias": "Gain: bias", "gain_covered": "Gain: covered"}


def folds_by_trial(studies: Sequence[Study]) -> list[int]:
    trials = np.random.default_rng(0).permutation(sorted({study.trial for study in studies})).tolist()
    return [trials.index(study.trial) % FOLDS for study in studies]


def cross_validated(
    studies: Sequence[Study], in_trial: Sequence[list[Curves]], workers: Executor
) -> tuple[Learnt, list[Learnt]]:
    """What all the studies teach; and for each study, what the folds without it do."""
    folds, repeats = folds_by_trial(studies), Counter(study.trial for study in studies)
    arms = [
        as_arms(study, curves, _WEIGHTS.get(study.corpus, 1) / repeats[study.trial])
        for study, curves in zip(studies, in_trial, strict=True)
    ]
    training = [[one for one, fold in zip(arms, folds, strict=True) if fold != out] for out in range(FOLDS + 1)]
    *by_fold, whole = workers.map(learn, training)  # the last leaves none out
    learnt = Learnt(parameters=whole, doubt=jackknife(by_fold), count=len(repeats), studies=summarised(studies))
    return learnt, [learnt.replace(parameters=by_fold[fold]) for fold in folds]


def _figure(value: float, key: str) -> str:
    return "" if np.isnan(value) else f"{value:z.{0 if 'covered' in key else 1 + (key == 'crps')}f}".replace("-", "−")


def score_table(records: pd.DataFrame, earlier: Sequence[list[str]] = ()) -> str:
    """With the `earlier` rows that the records do not replace."""
    groups = records.groupby(["corpus", "model"])
    rows = [
        [_TITLES.get(corpus, corpus), model, *(_figure(row.get(key, np.nan), key) for key in _COLUMNS), str(arms)]
        for ((corpus, model), row), arms in zip(groups.mean().iterrows(), groups.size(), strict=True)
    ]
    rows += [row for row in earlier if row[:2] not in [new[:2] for new in rows]]
    order = [*_TITLES.values(), *(row[0] for row in rows)]
    rows.sort(key=lambda row: (order.index(row[0]), float(row[2 + list(_COLUMNS).index("crps")])))
    return markdown_table(["Corpus", "Model", *_COLUMNS.values(), "Arms"], rows)


def parameter_table(learnt: Learnt) -> str:
    rows = [
        [f"`{name}`", f"{value:.2f}".replace("-", "−"), f"{np.linalg.norm(learnt.doubt[name]):.2f}"]
        for name, value in learnt.parameters.items()
    ]
    return markdown_table(["Parameter", "From all studies", "Standard error"], rows)


def main(folders: Sequence[Path], with_others: bool) -> None:
    studies = [study for folder in folders for study in read_corpus(folder)]
    fit_study(studies[0], with_others=False)  # compiles once, before the workers each would
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        in_trial, others = zip(*workers.map(partial(fit_study, with_others=with_others), studies), strict=True)
        whole, unseen = cross_validated(studies, in_trial, workers)
        own = list(workers.map(edition_2_scores, studies, in_trial, unseen))
    records = pd.DataFrame(
        {"corpus": study.corpus, "model": model, **record}
        for study, by_model, scores in zip(studies, others, own, strict=True)
        for model, found in (by_model | {EDITION_2: scores}).items()
        for record in found
    )
    LEARNT_FILE.write_text(whole.model_dump_json(indent=1) + "\n", encoding="utf-8")
    earlier = [] if with_others else table_rows("validation.md", "corpus")
    fill("validation.md", {"corpus": score_table(records, earlier), "parameters": parameter_table(whole)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.learning", description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="each holds index.csv and rows.csv.gz")
    parser.add_argument("--alone", action="store_true", help="keep the other models' rows, for unchanged corpora")
    options = parser.parse_args()
    main(options.folders, with_others=not options.alone)
