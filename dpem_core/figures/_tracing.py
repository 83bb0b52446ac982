"""A user's work on one figure: its axes, and each arm's points and printed numbers."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated

import numpy as np
from pydantic import Field

from dpem_core import _limits
from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core._settings import Name, Number, Positive, Settings
from dpem_core.data._options import Unit
from dpem_core.data._published import Patients, PublishedArm
from dpem_core.figures._axes import Axes
from dpem_core.figures._curve_points import tidied
from dpem_core.figures._numbers_at_risk import pasted_at_risk
from dpem_core.figures._picture import MOST_WORDS, Picture
from dpem_core.figures._trace_doubts import Kind, TraceDoubt, shared_tail

Point = tuple[Number, Number]
_NEAR = 8  # pixels


class TracedArm(Settings):
    name: Name
    # On a picture, pixels: each is the foot of a drop, and the last is the end. Otherwise times and survival.
    points: Annotated[tuple[Point, ...], Field(max_length=_limits.CURVE_POINTS)] = ()
    at_risk: Annotated[str, Field(max_length=10_000)] = ""  # as pasted
    patients: Patients | None = None
    events: Patients | None = None
    median: Positive | None = None  # as published
    incidence: bool = False  # the picture shows one minus survival
    doubts: tuple[tuple[Kind, Number, Number], ...] = ()  # about the trace, from one column to another


class Tracing(Settings):
    title: Name
    crop: tuple[Number, Number, Number, Number] | None = None
    marks: Annotated[tuple[Point, ...], Field(max_length=4)] = ()  # two on the time axis, then two on the other
    values: tuple[Number, Number | None, Number, Number] = (0, None, 0, 100)  # at the marks; survival in per cent
    unit: Unit | None = None
    every: Positive | None = None  # how often the numbers at risk are printed
    arms: Annotated[tuple[TracedArm, ...], Field(min_length=1, max_length=_limits.ARMS)] = (TracedArm(name="Arm 1"),)
    hazard_ratio: Positive | None = None  # as published, of the second arm to the first
    per_cent: bool = False  # even if the values are as small as shares
    randomised: bool = False  # its arms are of one trial
    words: Annotated[tuple[tuple[Number, Number, str], ...], Field(max_length=MOST_WORDS)] = ()  # a PDF's, with places
    lines_lost: bool = False  # a PDF's had too many corners


@dataclass(frozen=True, eq=False)
class Figure:
    picture: Picture | None  # None for points that were digitised elsewhere
    tracing: Tracing


def may_be_shares(tracing: Tracing) -> bool:
    return max(tracing.values[2:]) <= 1.5


def axes_of(tracing: Tracing, arm: TracedArm | None = None) -> Axes:
    """As printed; or, for an arm, to its survival."""
    first, second, low, high = tracing.values
    if len(tracing.marks) < 4 or second is None:
        raise InputError("First mark two points on each axis, and give their values.")
    (left, _), (right, _), (_, bottom), (_, top) = tracing.marks
    scale = 1 if may_be_shares(tracing) and not tracing.per_cent else 100
    axes = Axes((left, right, first, second), (bottom, top, low / scale, high / scale))
    axes.check()
    return axes.of_incidence() if arm and arm.incidence else axes


def steps(points: Sequence[tuple[float, float]], axes: Axes) -> tuple[Floats, Floats]:
    """The time and survival at both ends of each drop."""
    columns, rows = np.array(points).T
    times, survival = tidied(np.append(0, axes.time(columns)), np.append(1, axes.survival(rows)), [])
    return np.repeat(times, 2)[1:], np.repeat(survival, 2)[:-1]


def with_points(arm: TracedArm, points: Sequence[tuple[float, float]]) -> TracedArm:
    """A doubt is settled by any change in its stretch."""
    changed = [column for column, _ in set(points) ^ set(arm.points)]
    doubts = [one for one in arm.doubts if not any(one[1] - _NEAR <= column <= one[2] + _NEAR for column in changed)]
    return arm.replace(points=sorted(points), doubts=doubts)


def ended_at(arm: TracedArm, column: float, axes: Axes) -> TracedArm:
    """Cut short there, or carried on level to there."""
    if not arm.points or column <= axes.column(0.0):
        raise InputError("Trace the curve first, and then click where it ends.")
    kept = [point for point in arm.points if point[0] < column]
    doubts = [(kind, first, min(last, column)) for kind, first, last in arm.doubts if first < column - _NEAR]
    end = column, kept[-1][1] if kept else float(axes.row(1.0))
    return arm.replace(points=(*kept, end), doubts=[one for one in doubts if one[0] != "goes on"])


def trace_doubts(tracing: Tracing) -> list[str]:
    """For a figure with a picture, whose axes are marked."""
    axes, arms = axes_of(tracing), [arm for arm in tracing.arms if arm.points]
    doubts = [f"{arm.name}: {TraceDoubt(*doubt).sentence(axes)}" for arm in arms for doubt in arm.doubts]
    for first, second in combinations(arms, 2):
        if (time := shared_tail(first.points, second.points, axes)) is not None:
            doubts.append(
                f"{first.name} and {second.name} end as one line, from time {time:.3g}. One trace may have run onto "
                "the other's curve."
            )
    return doubts


def _study(figure: Figure) -> str | None:
    """Titles repeat, since every pasted picture has the same; and one page may hold several trials' panels."""
    panel = repr((figure.picture and figure.picture.digest, figure.tracing.marks or figure.tracing.arms[0].points))
    code = hashlib.sha256(panel.encode()).hexdigest()[:8]
    return f"{figure.tracing.title[:80]} ({code})" if figure.tracing.randomised else None


def published(figure: Figure, arm: TracedArm) -> PublishedArm:
    tracing = figure.tracing
    if len(arm.points) < 2:
        raise InputError(f"'{arm.name}' has no curve yet.")
    if tracing.unit is None:
        raise InputError("Say what unit the time axis is in.")
    times, survival = np.array(arm.points)[:, 0], np.array(arm.points)[:, 1]
    if figure.picture:
        times, survival = steps(arm.points, axes_of(tracing, arm))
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
        study=_study(figure),
    )
