from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import dpem_core as dpem
from dpem_core.analysis._run import run_analysis
from dpem_core.outside._life_table import Mortality

FIXTURES = Path(__file__).parent / "fixtures"


def fit_one(data, model, horizon=10, **settings):
    """The fit of the last arm."""
    return run_analysis(dpem.Analysis(horizon=horizon, models=[model], **settings), data).fits[-1]


def standard_error(draws, chains=4):
    return float(array_stats.mcse(np.reshape(draws, (chains, -1))))


def assert_mean(draws, expected, expected_error=0.0, chains=4):
    """Within four Monte Carlo standard errors, which must themselves be small enough to mean something."""
    error = np.hypot(standard_error(draws, chains), expected_error)
    assert error < 0.06 * np.std(draws)
    assert abs(np.mean(draws) - expected) < 4 * error


def assert_same_mean(draws, independent_draws, chains=4):
    error = np.std(independent_draws) / np.sqrt(len(independent_draws))
    assert_mean(draws, np.mean(independent_draws), error, chains)


def flat_life_table(hazard, sex="all"):
    return Mortality(sex=sex, first_age=0, risks=[-np.expm1(-hazard)] * 121)


def as_csv(data, names=None):
    names = names or data.arms
    rows = [
        f'{time!r},{int(event)},"{names[arm]}"'
        for time, event, arm in zip(data.time.tolist(), data.event, data.arm, strict=True)
    ]
    return "\n".join(["years,status,arm", *rows]) + "\n"


def read(time, event, unit="years", arm=None, control=None, **options):
    frame = pd.DataFrame({"time": time, "event": np.asarray(event, int), **({} if arm is None else {"arm": arm})})
    return dpem.read_data(frame, unit=unit, arm=None if arm is None else "arm", control=control, **options)


def run_one(data, model, horizon=30, **settings):
    """The results of one model, named "m"."""
    return run_analysis(dpem.Analysis(horizon=horizon, models=[{**dict(model), "name": "m"}], **settings), data)
