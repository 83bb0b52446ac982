"""Simulated trials with progression and death."""

import numpy as np
import pandas as pd

import dpem_core as dpem

EXPONENTIAL = {"kind": "exponential"}
CONSTANT = dict.fromkeys(("progression", "death_before", "death_after"), EXPONENTIAL)


def patients(rng, size, rates=(0.4,), before=0.1, after=0.8, follow_up=4.0):
    """An illness-death process with constant hazards, and an arm for each rate of progression."""
    progression = np.repeat(rates, size)
    first = rng.exponential(1 / (progression + before))
    death = first + (rng.random(len(first)) < progression / (progression + before)) * rng.exponential(
        1 / after, len(first)
    )
    stop = np.minimum(first, rng.exponential(3, len(first)))
    columns = {"id": np.arange(len(first)), "arm": np.repeat(list("CTUV"[: len(rates)]), size)}
    for name, time in (("pfs", first), ("os", death), ("tot", stop)):
        columns |= {f"{name}_years": np.minimum(time, follow_up), f"{name}_event": (time < follow_up).astype(int)}
    return pd.DataFrame(columns)


def endpoint(frame, name, model=EXPONENTIAL, options=None, **settings):
    """Its times are taken as exact, which spares the search for rounding."""
    usual = {"time": f"{name}_years", "event": f"{name}_event", "arm": "arm", "control": "C", "rounding": "none"}
    data = dpem.read_data(frame, **usual | (options or {}))
    return dpem.run(dpem.Analysis(**{"horizon": 40, "model": [model | {"name": "m"}]} | settings), data)


def inner(appraisal):
    """What the pages and exports see of it."""
    return vars(appraisal)["_inner"]
