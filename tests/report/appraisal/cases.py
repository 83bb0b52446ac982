"""Appraisals that several tests read, each made once."""

from dataclasses import replace
from functools import cache

import numpy as np

import dpem_core as dpem
from dpem_core.appraisal._appraisal import appraisal_of
from tests.appraisal.trials import endpoint, inner, patients

TWO_ARMS = patients(np.random.default_rng(2), 250, rates=(0.6, 0.3))


@cache
def public():
    """Three endpoints, and a scenario of progression's model."""
    models = [{"kind": "exponential", "name": "m"}, {"kind": "weibull", "name": "w"}]
    data = dpem.read_data(TWO_ARMS, time="pfs_years", event="pfs_event", arm="arm", control="C")
    analysis = dpem.Analysis(horizon=40, model=models, base_case="m", scenario=[{"name": "=Weibull", "model": "w"}])
    return dpem.appraise(
        overall=endpoint(TWO_ARMS, "os", cycle_length=2),
        progression=dpem.run(analysis, data),
        treatment=endpoint(TWO_ARMS, "tot"),
        transitions={move: {"kind": "exponential"} for move in ("progression", "death_before", "death_after")},
    )


def whole():
    return inner(public())


def by_cycle(appraisal, cycle_length):
    overall = replace(appraisal.overall, analysis=appraisal.analysis.replace(cycle_length=cycle_length))
    return appraisal_of({**appraisal.endpoints, "overall": overall}, appraisal.settings)


@cache
def alone():
    return inner(dpem.appraise(overall=endpoint(TWO_ARMS[TWO_ARMS.arm == "C"], "os", cycle_length=10)))
