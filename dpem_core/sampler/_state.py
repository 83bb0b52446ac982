"""The arrays that compiled samplers work on.

A process is the baseline log hazard or one covariate's effect. A chain holds the segments of every process in one
array, process after process and each in time order, closed by a sentinel. A segment that is not the first of its
process begins at a knot.
"""

from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats, Integers, Records
from dpem_core.model._drift_kernel import DRIFT_FIELDS

SEGMENT = np.dtype(
    [
        *DRIFT_FIELDS,  # `time` is where the segment starts, and the drift is that of the step into it
        ("process", "i8"),
        ("first", "?"),
        ("level", "f8"),
        ("velocity", "f8"),
        ("gradient", "f8"),
        ("work", "f8"),  # a vector in the making
        ("within", "f8"),  # its part of the cumulative hazard in a registry's interval
        # Totals from the segment's start to the end of follow-up, so that a segment's own share is one subtraction.
        ("events", "f8"),
        ("weight", "f8"),
        ("pull", "f8"),
        # The factorised metric.
        ("from_left", "f8"),
        ("from_right", "f8"),
        ("variance", "f8"),
        ("carry", "f8"),
    ],
    align=True,
)

STATE = np.dtype(
    [
        ("size", "i8"),  # segments in use, which is the sampler's dimension
        ("sigma", "f8"),
        ("step", "f8"),  # Δ of the splitting scheme
        ("stretch", "f8"),  # the time that the PDMP runs between Metropolis moves
        ("sigma_scale", "f8"),
        ("refits", "i8"),  # moves of `_refit.py` in a sweep
        ("adapting", "i8"),  # counts the sweeps of a warm-up stage; 0 while sampling
        ("overflowed", "?"),
    ],
    align=True,
)

PRIOR = np.dtype(
    [
        ("follow_up", "f8"),
        ("processes", "i8"),
        ("sigma_rate", "f8"),  # 0 fixes σ
        ("knot_rate", "f8"),  # 0 learns it from the next two
        ("knot_shape", "f8"),
        ("knot_exposure", "f8"),
        ("euler_maruyama", "?"),
    ],
    align=True,
)

RISK_ROW = np.dtype([("time", "f8"), ("events", "f8"), ("patients", "f8"), ("years", "f8")])
# A registry's interval. The counts are weighted, and `background` is the population's cumulative hazard within it.
COUNT = np.dtype([("group", "i8"), *((name, "f8") for name in ("start", "stop", "survivors", "deaths", "background"))])
DEATH = np.dtype([("row", "i8"), ("weight", "f8"), ("background", "f8")])
KEPT_DRAW = np.dtype([("end", "i8"), ("sigma", "f8"), ("knot_rate", "f8"), ("loglik", "f8")])


class RiskSets(NamedTuple):
    """The data. Patients with equal covariates form a group."""

    rows: Records  # for each group in turn: its distinct times and a sentinel, with totals from that time on
    group_start: Integers
    values: Floats  # [process, group]: 1 for the baseline, else the covariate
    distinct: Floats  # [process, code]: the values that occur, to save exponentials
    codes: Integers  # [process, group]
    counts: Records  # registry intervals, by group and then by start


class Deaths(NamedTuple):
    """Under an excess hazard, the events whose cause is to be drawn. Otherwise there are none."""

    records: Records  # by row of the risk sets
    years: Floats  # each row's total, as the data have it


class Target(NamedTuple):
    """The posterior to be sampled."""

    prior: Records
    risk: RiskSets
    drifts: Records  # [process, corner]
    candidates: Floats  # the only places for a knot; empty under the Poisson process
    pilot: Floats  # [process, grid point, (weight, pull)]: see `_pilot.py`


class Chain(NamedTuple):
    state: Records
    segments: Records
    exposure: Floats  # [segment, group]: person-years from the segment's start on
    saved_segments: Records
    saved_exposure: Floats
    group_work: Floats  # [3, group]
    cursor: Integers  # [process]


class Kept(NamedTuple):
    """Room for draws. A draw's steps run from the previous draw's `end` to its own."""

    draws: Records
    steps: Records


def new_chain(capacity: int, groups: int, processes: int) -> Chain:
    return Chain(
        state=np.zeros(1, STATE),
        segments=np.zeros(capacity, SEGMENT),
        exposure=np.zeros((capacity, groups)),
        saved_segments=np.zeros(capacity, SEGMENT),
        saved_exposure=np.zeros((capacity, groups)),
        group_work=np.zeros((3, groups)),
        cursor=np.zeros(processes, np.int64),
    )
