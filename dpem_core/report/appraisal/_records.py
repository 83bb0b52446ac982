"""An appraisal as plain values, for programs: the JSON and the draws file of `dpem appraise`."""

from typing import Any

import numpy as np

from dpem_core.analysis._scenarios import judged_arms
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._exported_draws import exported_draws
from dpem_core.appraisal._scenarios import scenarios
from dpem_core.appraisal.economics._confidential import shareable
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.outcomes._curves import Quantity
from dpem_core.report.appraisal._pairing import pairing_sentences
from dpem_core.report.appraisal._states import state_names
from dpem_core.report.appraisal._summary import all_warnings
from dpem_core.report.appraisal._words import modelled_kinds


def _interval(quantity: Quantity) -> dict[str, float]:
    return {name: float(value) for name, value in quantity.interval()._asdict().items()}


def _arm_record(appraisal: Appraisal, arm: str) -> dict[str, Any]:
    measures: dict[str, Any] = {"years": appraisal.years} | (
        {"gain": appraisal.gain} if arm != appraisal.arms[0] else {}
    )
    found = {
        name + "_discounted" * flag: {state: _interval(measure(state, arm, flag)) for state in state_names(appraisal)}
        for name, measure in measures.items()
        for flag in (False, True)
    }
    caps = {
        state: cap._asdict() | {"years_lost": cap.years_lost._asdict()}
        for state in state_names(appraisal)
        if (cap := appraisal.states(arm).cap(state))
    }
    return {"arm": arm, **found, "cap": caps}


def appraisal_record(appraisal: Appraisal) -> dict[str, Any]:
    return {
        "horizon": appraisal.analysis.horizon,
        "discount_rate": appraisal.analysis.discount_rate,
        "structure": appraisal.settings.structure,
        "models": {kind: appraisal.models[kind] for kind in modelled_kinds(appraisal)},
        "arms": [_arm_record(appraisal, arm) for arm in appraisal.arms],
        "scenarios": [
            {"name": name, **_arm_record(case, arm)}
            for arm in judged_arms(appraisal.overall)
            for name, case in scenarios(appraisal, arm).items()
        ],
        "pairing": pairing_sentences(appraisal),
        "warnings": all_warnings(appraisal),
    }


def appraisal_draws_content(appraisal: Appraisal) -> bytes:
    """The draws as CSV. It is for programs, so names are written exactly as they are."""
    import pandas as pd

    numbers, frames = np.arange(len(appraisal.years("alive", appraisal.arms[0]).draws)) + 1, []
    economics = Economics(shareable(appraisal))
    for arm in appraisal.arms:
        years = {
            state + "_discounted" * flag: appraisal.years(state, arm, flag).draws
            for flag in (False, True)
            for state in state_names(appraisal)
        }
        if not economics.settings.own_model:
            years |= {} if economics.why_no_qalys() else {"qalys": economics.qalys(arm).draws}
            years |= {} if economics.why_no_costs() else {"cost": economics.cost(arm).draws}
        in_workbook = np.isin(numbers, exported_draws(appraisal)).astype(int)
        frames.append(pd.DataFrame({"arm": arm, "draw": numbers, "in_workbook": in_workbook, **years}))
    return pd.concat(frames).to_csv(index=False, float_format="%.8g").encode()
