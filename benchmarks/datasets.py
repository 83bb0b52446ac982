"""Data for benchmarks and tests."""

from pathlib import Path
from typing import Any

import numpy as np

import dpem_core as dpem
from dpem_core._arrays import Floats
from dpem_core.data._survival import Covariate, SurvivalData


def censored_at(times: Floats, years: float, arm: Floats | None = None) -> SurvivalData:
    """One arm, or a control and a treated one."""
    arms = ("all",) if arm is None else ("Control", "Treated")
    codes = np.zeros(len(times), np.int64) if arm is None else arm.astype(np.int64)
    return SurvivalData(np.minimum(times, years), times <= years, codes, arms)


def lognormal_trial(patients: int, seed: int = 0) -> SurvivalData:
    return censored_at(np.random.default_rng(seed).lognormal(1.0, 1.0, patients), 3)


def covariate_trial(patients: int, seed: int = 0) -> SurvivalData:
    """Weibull times under proportional hazards, with four binary covariates and a continuous age."""
    rng = np.random.default_rng(seed)
    columns: dict[str, Any] = {
        f"x{k}": (rng.random(patients) < share) * 1.0 for k, share in enumerate((0.5, 0.4, 0.3, 0.6))
    }
    columns["age"] = rng.normal(60, 10, patients)
    log_ratio = np.array([-0.4, 0.2, 0.3, 0, 0.03]) @ np.array(list(columns.values())) - 1.8
    data = censored_at(4 * rng.weibull(1.2, patients) * np.exp(-log_ratio / 1.2), 3)
    return SurvivalData(data.time, data.event, data.arm, covariates={k: Covariate(v) for k, v in columns.items()})


def colon(folder: Path | None) -> SurvivalData:
    """The paper's 191 patients; or, without its folder, as many drawn from the full trial."""
    if folder:
        return dpem.read_data(folder / "colon.csv", time="years", event="status", unit="years")
    whole = dpem.read_data(example="colon", cut=3)
    chosen = np.random.default_rng(0).choice(len(whole.time), 191, replace=False)
    return SurvivalData(whole.time[chosen], whole.event[chosen], np.zeros(191, np.int64))


def cll8(folder: Path) -> SurvivalData:
    return dpem.read_data(folder / "cll8.csv", time="death_ty", event="death", unit="years", arm="treat")
