"""What was learnt, and from which studies. benchmarks/learning writes it to learnt.json."""

from functools import cache
from pathlib import Path

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._settings import Settings
from dpem_core.model.drifts._past_trials import PastTrialsDrift

LEARNT_FILE = Path(__file__).with_name("learnt.json")
SEVERAL = 3  # studies, to speak of a year or to draw a band


class Studies(Settings):
    """Summaries of the past studies of one endpoint: in one setting, or in any."""

    count: int  # of trials and cohorts, each once
    of_immunotherapy: int
    years: float  # that several were followed for; or, if there are fewer, that all were
    follow_up: tuple[float, float]  # the range of their early follow-up
    # At multiples of the year in which they left their early data: the 10th, 50th and 90th percentiles of their hazard,
    # as a ratio to that of the second half of those data.
    multiples: tuple[float, ...]
    ratios: tuple[tuple[float, float, float], ...]


class Learnt(Settings):
    parameters: dict[str, float]
    doubt: dict[str, tuple[float, ...]]  # times as many standard normals, it has the jackknife's covariance
    count: int
    studies: dict[str, Studies]  # by `group_name`


@cache
def shipped() -> Learnt:
    return Learnt.model_validate_json(LEARNT_FILE.read_bytes())


def group_name(endpoint: str, setting: str | None) -> str:
    return f"{endpoint}, {setting or 'any'}"


def studies_like(drift: PastTrialsDrift) -> Studies | None:
    return shipped().studies.get(group_name(drift.endpoint, drift.setting))


def nearest_studies(drift: PastTrialsDrift) -> tuple[PastTrialsDrift, Studies]:
    """Those of its setting, if they are enough for a band; or else all of its endpoint, with the drift for those."""
    if (like := studies_like(drift)) and like.multiples:
        return drift, like
    return drift.replace(setting=None), shipped().studies[group_name(drift.endpoint, None)]


def drawn_parameters(learnt: Learnt, draws: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Each as [draw, 1]."""
    doubt = np.array([learnt.doubt[name] for name in learnt.parameters])
    normals = rng.standard_normal((doubt.shape[1], draws))
    shifts = doubt @ (normals - normals.mean(axis=1, keepdims=True))
    return {
        name: value + shift[:, None] for (name, value), shift in zip(learnt.parameters.items(), shifts, strict=True)
    }
