"""Running a study that refits the models, and keeping it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from dpem_core._progress import Progress
from dpem_core.analysis._patients import survival_data
from dpem_core.ui._session import analysis, data_or_refuse, trial_or_stop, workspace

OUT_OF_DATE = "The last one is out of date, since the data or settings have changed. Run it again."


def start_study(name: str, study: Callable[..., Any]) -> None:
    """Run a study in the background, and keep it in the project's field of that name."""
    keep = workspace().keeper()

    def run(progress: Progress) -> None:
        found = study(progress=progress)
        keep(lambda project: replace(project, **{name: found}))

    workspace().start(name, run)


def usual_cut() -> float:
    return analysis().data.cut or float(f"{trial_or_stop().follow_up / 2:.2g}")


def start_backtest(cut: float) -> None:
    """It uses any follow-up beyond the analysis's own cut."""
    from dpem_core.analysis._backtest import backtest

    options, data, source = analysis().data, data_or_refuse(), workspace().project.source
    if options.cut and source:
        data = survival_data(workspace().table(source, options), options.replace(cut=None))
    start_study("backtest", partial(backtest, analysis(), data, cut))
