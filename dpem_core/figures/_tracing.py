"""A user's work on one figure: its axes, and each arm's points and printed numbers."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from dpem_core import _limits
from dpem_core._errors import InputError
from dpem_core._settings import Name, Number, Positive, Settings
from dpem_core.data._options import Unit
from dpem_core.data._published import Patients, PublishedArm
from dpem_core.figures._axes import Axes
from dpem_core.figures._curve_points import tidied
from dpem_core.figures._numbers_at_risk import pasted_at_risk
from dpem_core.figures._picture import Picture

Point = tuple[Number, Number]


class TracedArm(Settings):
    name: Name
    # On a picture, pixels: each is the foot of a drop, and the last is the end. Otherwise times and survival.
    points: Annotated[tuple[Point, ...], Field(max_length=_limits.CURVE_POINTS)] = ()
    at_risk: Annotated[str, Field(max_length=10_000)] = ""  # as pasted
    patients: Patients | None = None
    events: Patients | None = None
    median: Positive | None = None  # as published


class Tracing(Settings):
    title: Name
    crop: tuple[Number, Number, Number, Number] | None = None
    marks: Annotated[tuple[Point, ...], Field(max_length=4)] = ()  # two on the time axis, then two on the other
    values: tuple[Number, Number | None, Number, Number] = (0, None, 0, 100)  # at the marks; survival in per cent
    unit: Unit | None = None
    every: Positive | None = None  # how often the numbers at risk are printed
    arms: Annotated[tuple[TracedArm, ...], Field(min_length=1, max_length=_limits.ARMS)] = (TracedArm(name="Arm 1"),)
    hazard_ratio: Positive | None = None  # as published, of the second arm to the first


@dataclass(frozen=True, eq=False)
class Figure:
    picture: Picture | None  # None for points that were digitised elsewhere
    tracing: Tracing


def axes_of(tracing: Tracing) -> Axes:
    first, second, low, high = tracing.values
    if len(tracing.marks) < 4 or second is None:
        raise InputError("First mark two points on each axis, and give their values.")
    (left, _), (right, _), (_, bottom), (_, top) = tracing.marks
    scale = 100 if max(low, high) > 1.5 else 1
    axes = Axes((left, right, first, second), (bottom, top, low / scale, high / scale))
    axes.check()
    return axes


def published(figure: Figure, arm: TracedArm) -> PublishedArm:
    tracing = figure.tracing
    if len(arm.points) < 2:
        raise InputError(f"'{arm.name}' has no curve yet.")
    if tracing.unit is None:
        raise InputError("Say what unit the time axis is in.")
    times, survival = np.array(arm.points)[:, 0], np.array(arm.points)[:, 1]
    if figure.picture:
        axes = axes_of(tracing)
        times, survival = tidied(np.append(0, axes.time(times)), np.append(1, axes.survival(survival)), [])
        times, survival = np.repeat(times, 2)[1:], np.repeat(survival, 2)[:-1]
    risk_times, at_risk = pasted_at_risk(arm.at_risk, tracing.every) if arm.at_risk.strip() else ([], [])
    return PublishedArm(
        name=arm.name,
        unit=tracing.unit,
        times=tuple(np.round(times, 5).tolist()),
        survival=tuple(np.round(survival, 5).tolist()),
        risk_times=tuple(risk_times),
        at_risk=tuple(at_risk),
        patients=arm.patients,
        events=arm.events,
    )
