"""python -m benchmarks.validation.waiting FOLDER...: the narrowing that a wait promises, beside what it gave.

It rewrites docs/validation.md.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import dpem_core as dpem
from benchmarks.corpus import Study, read_corpus
from benchmarks.documents import fill, markdown_table
from dpem_core.analysis._run import Effort, run_analysis
from dpem_core.appraisal._appraisal import Appraisal, appraisal_of
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.appraisal.economics._waiting import narrowing
from dpem_core.data._survival import SurvivalData

_WAITS, _HORIZON = (1.0, 2.0), 40
_MODELS = "DPEM, edition 2", "Weibull"


def later_cut(study: Study, wait: float) -> SurvivalData:
    """Each patient who had no event is followed for that much longer, or for as long as they really were."""
    early, late = study.early, study.late
    end = np.where(early.event, late.time, early.time + wait)
    rows = {"arm": np.array(late.arms)[late.arm], "years": np.minimum(late.time, end).round(6)}
    return dpem.read_data(
        pd.DataFrame(rows | {"event": 1 * (late.event & (late.time <= end))}), control=late.arms[0], arm="arm"
    )


def is_usable(study: Study) -> bool:
    """Of overall survival in two or more arms, whose two cuts have the same patients in the same order."""
    early, late = study.early, study.late
    is_same = np.array_equal(early.arm, late.arm) and bool(np.all(early.time <= late.time + 1e-6))
    return study.endpoint == "overall" and len(early.arms) > 1 and is_same


def _appraisals(study: Study, data: SurvivalData) -> dict[str, Appraisal]:
    models = dpem.Dpem(name=_MODELS[0], drift=study.drift), dpem.Parametric(kind="weibull")
    analysis = dpem.Analysis(horizon=_HORIZON, models=models, population=study.population)
    first = appraisal_of({"overall": run_analysis(analysis, data, effort=Effort(with_loo=False))}, AppraisalSettings())
    return {model: replace(first, models={"overall": model}) for model in _MODELS}


def records(study: Study) -> Iterator[dict[str, float | str]]:
    """For the first treated arm."""
    now, arm = _appraisals(study, study.early), study.early.arms[1]
    for wait in (wait for wait in _WAITS if study.early.follow_up + wait <= study.until):
        for model, later in _appraisals(study, later_cut(study, wait)).items():
            before, after = now[model].gain("alive", arm), later.gain("alive", arm)
            widths = [np.ptp(one.interval()[1:]) for one in (before, after)]
            expected = narrowing(now[model], wait)[arm]
            moved = (after.draws.mean() - before.draws.mean()) ** 2 / before.draws.var()
            found = {"expected": expected.share, "real": 1 - widths[1] / widths[0], "settled": expected.settled}
            yield {"model": model, "wait": wait, "moved": moved, **found}


def main(folders: Sequence[Path]) -> None:
    studies = [study for folder in folders for study in read_corpus(folder) if is_usable(study)]
    found = pd.DataFrame(record for study in studies for record in records(study))
    rows = [
        [
            *(model, f"{wait:g}", len(own), f"{own.expected.mean():.0%}"),
            "{:.0%} ({:.0%} to {:.0%})".format(own.real.mean(), *own.real.quantile([0.1, 0.9])).replace("-", "−"),
            *(f"{own.expected.corr(own.real):.2f}", f"{own.settled.mean():.0%}", f"{own.moved.mean():.0%}"),
        ]
        for (model, wait), own in found.groupby(["model", "wait"])
    ]
    header = ["Model", "Wait, years", "Trials", "Expected narrowing", "Real narrowing", "Their correlation"]
    fill("validation.md", {"waiting": markdown_table([*header, "Expected move", "Real move"], rows)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.validation.waiting", description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="each holds index.csv and rows.csv.gz")
    main(parser.parse_args().folders)
