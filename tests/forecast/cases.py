"""Simulated trials in which a forecast could contradict itself."""

import numpy as np

from tests.helpers import read


def cohort(age, **more):
    return {"example": "us", "age": age, "female_share": 0.5, **more}


def rival(ratio, within=1.07, **more):
    return {"name": "R", "hazard_ratio": ratio, "lower": ratio / within, "upper": ratio * within, **more}


def registry(hazard=0.2, first=3, last=15, step=1.0, patients=2_000, **more):
    starts = np.arange(first, last, step)
    at_risk = np.rint(patients * np.exp(-hazard * (starts - first)))
    rows = {"start": starts, "stop": starts + step, "at_risk": at_risk, "survivors": at_risk * np.exp(-hazard * step)}
    return {key: values.tolist() for key, values in rows.items()} | more


def cut(times, limit, arms=None, **options):
    """The first half is the control, if there are two arms."""
    arm = np.repeat(["C", "T"], len(times) // 2) if arms == 2 else None
    return read(np.minimum(times, limit), times < limit, arm=arm, **{"control": arms and "C"} | options)


def exponential_arms(size, control, treated, years=3):
    return cut(np.random.default_rng(1).exponential(1 / np.repeat([control, treated], size)), years, 2)


def same_patients_one_arm_short():
    times = np.random.default_rng(2).lognormal(1.6, 1.6, 600)
    return cut(np.tile(times, 2), np.repeat([9, 2], 600), 2)


def with_and_without_a_late_patient():
    """Then with one more in each arm in turn, who is followed twice as long."""
    rng = np.random.default_rng(3)
    plain = cut(rng.exponential(1 / np.repeat([0.35, 0.23], 600)), rng.uniform(1.5, 2.5, 1_200), 2)
    arms = np.array(plain.arms)[plain.arm]
    return plain, *(read([*plain.time, 5], [*plain.event, 0], arm=[*arms, one], control="C") for one in "CT")


def changing_effect(first, later, turn=1.0):
    """The treated arm's hazard before and after the turn, against a control's of 0.4."""
    spent = np.random.default_rng(4).exponential(size=(2, 5_000))
    treated = np.where(spent[1] < first * turn, spent[1] / first, turn + (spent[1] - first * turn) / later)
    return cut(np.append(spent[0] / 0.4, treated), 3, 2)


def heart_failure():
    """Patients of 70, whose hazard is 0.08 above the population's."""
    years = np.linspace(0, 4, 401)
    cumulative = 0.08 * years + 0.019 / 0.092 * np.expm1(0.092 * years)
    return cut(np.interp(np.random.default_rng(5).exponential(size=4_000), cumulative, years), 3.5)
