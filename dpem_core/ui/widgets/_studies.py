"""Running a study that refits the models, and keeping it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dpem_core._progress import Progress
from dpem_core.ui._session import workspace

OUT_OF_DATE = "The last one is out of date, since the data or settings have changed. Run it again."


def start_study(name: str, study: Callable[..., Any]) -> None:
    """Run a study in the background, and keep it in the project's field of that name."""
    keep = workspace().keeper()

    def run(progress: Progress) -> None:
        found = study(progress=progress)
        keep(lambda project: replace(project, **{name: found}))

    workspace().start(name, run)
