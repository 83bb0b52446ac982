"""The cost of taking fitted endpoints together, and of the value of waiting."""

import statistics
import time
import tracemalloc
from collections.abc import Iterator
from copy import deepcopy

import dpem_core as dpem
from dpem_core._endpoints import Endpoint, Kind
from dpem_core._progress import Progress
from dpem_core.analysis._results import Results
from dpem_core.analysis._run import run_analysis
from dpem_core.appraisal._appraisal import appraisal_of
from dpem_core.appraisal._cautions import cautions
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._waiting import prepare_waits
from dpem_core.data._survival import SurvivalData
from dpem_core.report.economics._waiting import waiting_table

_ARMS = {"two": ["Obs", "Lev+5FU"], "three": ["Obs", "Lev", "Lev+5FU"]}


def _fitted(name: str, endpoint: Endpoint, arms: list[str]) -> Results:
    model = dpem.Dpem(drift={"kind": "past_trials", "endpoint": endpoint, "edition": 2})
    population = {"example": "us", "age": 60, "female_share": 0.48, "floor": True}
    data = dpem.read_data(example="colon_both", endpoint=name, where={"treatment": arms})
    results = run_analysis(dpem.Analysis(horizon=40, models=(model,), population=population), data)
    for fit in results.fits:
        results.means(fit)  # as its own table has, before it is combined
    return results


def _combine(endpoints: dict[Kind, Results]) -> None:
    appraisal = appraisal_of(endpoints, AppraisalSettings())
    cautions(appraisal)
    for arm in appraisal.arms:
        for state in appraisal.states(arm).names:
            for discounted in (False, True):
                appraisal.years(state, arm, discounted).interval()


def combining(_colon: SurvivalData) -> Iterator[tuple[str, str, str]]:
    for number, arms in _ARMS.items():
        endpoints: dict[Kind, Results] = {
            "overall": _fitted("OS", "overall", arms),
            "progression": _fitted("RFS", "progression", arms),
        }
        seconds = []
        for _ in range(5):
            fresh, started = deepcopy(endpoints), time.process_time()
            _combine(fresh)
            seconds.append(time.process_time() - started)
        tracemalloc.start()
        _combine(endpoints)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield (
            f"Combining both endpoints of the colon trial, {number} arms",
            "under 0.5 s and 100 MB",
            f"**{statistics.median(seconds):.2f} s; {peak / 2**20:.0f} MB**",
        )


def waiting(_colon: SurvivalData) -> Iterator[tuple[str, str, str]]:
    endpoints: dict[Kind, Results] = {
        "overall": _fitted("OS", "overall", _ARMS["three"]),
        "progression": _fitted("RFS", "progression", _ARMS["three"]),
    }
    settings = AppraisalSettings(
        utilities={"progression_free": 0.8, "progressed": 0.6}, costs={"drug": {"Lev+5FU": 4_000}}, threshold=30_000
    )
    seconds = []
    for _ in range(5):
        economics = Economics(appraisal_of(endpoints, settings))
        economics.benefits()  # as the page has shown
        started = time.perf_counter()
        prepare_waits(economics, Progress())
        waiting_table(economics)
        seconds.append(time.perf_counter() - started)
    work = "The value of six waits, for the 929 patients and both endpoints of the colon trial"
    yield work, "under 3 s", f"**{statistics.median(seconds):.1f} s**"
