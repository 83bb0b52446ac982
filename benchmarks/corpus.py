"""A folder of real trials, each as it stood early and as it ended; and the scores of a forecast of it.

`index.csv` has `study`; `trial`, which studies that are not independent share; `endpoint`, `setting` and
`immunotherapy`, as for the drift; `until`, in years; and, if known, `age`, `female_share` and `mortality_ratio`.
`rows.csv.gz` has a row for each patient: `study`; `cut`, as `early` or `late`; `arm`, `years` and `event`.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import dpem_core as dpem
from dpem_core._arrays import Floats
from dpem_core._endpoints import Endpoint
from dpem_core.data._survival import SurvivalData, of_arm
from dpem_core.model.drifts._past_trials import PastTrialsDrift, Setting
from dpem_core.outcomes._curves import Quantity
from dpem_core.outcomes._population import GeneralPopulation
from dpem_core.outside._death_risks import LifeTableOptions
from dpem_core.outside._life_table import US_LIFE_TABLE, read_life_tables
from dpem_core.trial._kaplan_meier import kaplan_meier

_USUAL_COHORT = {"age": 62, "female_share": 0.5, "mortality_ratio": 1}


class Study(NamedTuple):
    name: str
    trial: str  # studies that share it are not independent
    endpoint: Endpoint
    until: float
    early: SurvivalData
    late: SurvivalData
    corpus: str = ""
    setting: Setting | None = None
    immunotherapy: bool = False
    population: GeneralPopulation | None = None

    @property
    def drift(self) -> PastTrialsDrift:
        facts: dict[str, Any] = {"setting": self.setting, "immunotherapy": self.immunotherapy}
        return PastTrialsDrift(endpoint=self.endpoint, edition=2, **facts)

    @property
    def truths(self) -> Floats:
        """Each arm's Kaplan-Meier mean survival to `until`."""
        arms = (of_arm(self.late, arm) for arm in self.late.arms)
        return np.array([kaplan_meier(arm).mean_survival(self.until)[0] for arm in arms])


def read_corpus(folder: Path) -> list[Study]:
    rows = dict(list(pd.read_csv(folder / "rows.csv.gz", dtype={"arm": str}).groupby(["study", "cut"])))

    def cut(study: str, which: str) -> SurvivalData:
        frame = rows[study, which][["arm", "years", "event"]]
        return dpem.read_data(frame, arm="arm", control=min(frame.arm))

    def study(row: "pd.Series[Any]") -> Study:
        cohort = {key: float(row.get(key, usual)) for key, usual in _USUAL_COHORT.items()}
        population = GeneralPopulation.model_validate({"tables": us_table, "floor": True, **cohort})
        cuts = cut(row.study, "early"), cut(row.study, "late")
        facts: Any = row.get("setting"), bool(row.get("immunotherapy")), population
        return Study(row.study, row.trial, row.endpoint, row.until, *cuts, folder.name, *facts)

    us_table = read_life_tables([US_LIFE_TABLE.read_bytes()], LifeTableOptions())[0]
    return [study(row.dropna()) for _, row in pd.read_csv(folder / "index.csv", dtype={"trial": str}).iterrows()]


def crps(draws: Floats, truth: Floats | float) -> Floats:
    """The continuous ranked probability score of draws along the last axis. Lower is better."""
    size = draws.shape[-1]
    spread = np.sort(draws) @ (2 * np.arange(size) - size + 1) / size**2
    return np.abs(draws - np.expand_dims(truth, -1)).mean(axis=-1) - spread


def scores(study: Study, means: list[Quantity | None]) -> list[dict[str, float]]:
    """For each arm that has a forecast of mean survival to `until`, in per cent of the observed mean."""

    def score(quantity: Quantity, truth: float, scale: float) -> dict[str, float]:
        estimate, lower, upper = quantity.interval()
        years = {"error": abs(estimate - truth), "bias": estimate - truth, "width": upper - lower}
        years["crps"] = crps(quantity.draws, truth)
        return {key: 100 * value / scale for key, value in years.items()} | {"covered": 100 * (lower <= truth <= upper)}

    truths, found = study.truths, []
    for arm, mean in enumerate(means):
        if mean is None:
            continue
        found.append(score(mean, truths[arm], truths[arm]))
        if arm and means[0] is not None:
            gain = score(mean - means[0], truths[arm] - truths[0], truths[0])
            found[-1] |= {f"gain_{key}": value for key, value in gain.items()}
    return found
