"""Rebuilding patients from files of digitised points, for the command line and for Python."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dpem_core._errors import InputError
from dpem_core.data._options import DataOptions
from dpem_core.data._published import PublishedArm
from dpem_core.data._survival import SurvivalData
from dpem_core.figures._curve_points import read_points, tidied
from dpem_core.figures._numbers_at_risk import read_at_risk
from dpem_core.figures._rebuilt_arms import rebuilt_alone
from dpem_core.formats._files import read_bytes
from dpem_core.formats._options import FileOptions

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def rebuild(
    curve: "str | PathLike[str] | ArrayLike",
    *,
    unit: str,
    at_risk: "str | PathLike[str] | Mapping[float, int] | None" = None,
    patients: int | None = None,
    events: int | None = None,
    name: str = "Rebuilt",
) -> SurvivalData:
    """One arm's patients, from a file or from rows of time and survival. `at_risk` is a file, or {time: number}."""
    arm = {"name": name, "unit": unit, "curve": curve, "at_risk": at_risk, "patients": patients, "events": events}
    return rebuilt_alone(DataOptions(rebuilt=(published_arm(arm, []),)))


def published_arm(given: dict[str, Any], notes: list[str]) -> PublishedArm:
    settings = dict(given)
    curve, at_risk, every = (settings.pop(key, None) for key in ("curve", "at_risk", "every"))
    if isinstance(curve, str | PathLike):
        times, survival, found = read_points(read_bytes(Path(curve)), FileOptions())
        notes += found
    else:
        points = np.asarray(curve, float)
        if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
            raise InputError("A curve is a file, or rows of two numbers: a time and survival.")
        times, survival = tidied(points[:, 0], points[:, 1], notes)
    if isinstance(at_risk, str | PathLike):
        risk_times, counts = read_at_risk(read_bytes(Path(at_risk)), every)
    else:
        risk_times = sorted(map(float, at_risk or {}))
        counts = [int(at_risk[time]) for time in risk_times] if at_risk else []
    lists = {"times": times.tolist(), "survival": survival.tolist(), "risk_times": risk_times, "at_risk": counts}
    return PublishedArm(**settings | lists)
