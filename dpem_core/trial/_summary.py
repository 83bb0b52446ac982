"""What pages and reports need to know of the data, without its rows."""

from typing import Literal

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._interval import Interval
from dpem_core._settings import Settings
from dpem_core.data._published import ONE_STUDY
from dpem_core.data._rounding import describe_rounding
from dpem_core.data._survival import SurvivalData, effective_weights, entry_times, of_arm
from dpem_core.trial._kaplan_meier import at_risk, kaplan_meier

_MOST_STEPS = 600
_COARSE_STEPS = 24
_SAME_FOLLOW_UP = 0.95  # of the trial's: arms that end this close together share one observed period


class ArmSummary(Settings):
    name: str
    patients: int
    events: int
    person_years: float
    at_risk: tuple[int, ...]
    # The Kaplan-Meier curve. It ends at the arm's own last time, and its mean covers the arm's observed period.
    times: tuple[float, ...]
    survival: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    mean_survival: tuple[float, float, float]
    effective_patients: float | None = None  # if they are weighted
    origin: Literal["patients", "rebuilt", "published"] = "patients"  # one from a published hazard ratio has no curve


class TrialSummary(Settings):
    follow_up: float
    checksum: str
    notes: tuple[str, ...]
    risk_times: tuple[float, ...]
    arms: tuple[ArmSummary, ...]
    rounding: str = ""  # what was found, and is done about it
    delayed_entry: bool = False

    @property
    def names(self) -> list[str]:
        return [arm.name for arm in self.arms]

    @property
    def studied(self) -> list[ArmSummary]:
        """The arms that have patients."""
        return [arm for arm in self.arms if arm.origin != "published"]

    def arm(self, name: str) -> ArmSummary:
        return self.arms[self.names.index(name)]

    def observed_until(self, *arms: str) -> float:
        """The end of the period for which all of these arms were followed. What comes later is extrapolated."""
        return min(_observed_until(self.arm(name).times[-1], self.follow_up) for name in arms)

    @property
    def followed_alike(self) -> bool:
        return self.observed_until(*self.names) == self.follow_up


def _observed_until(last_time: float, follow_up: float) -> float:
    return follow_up if last_time >= _SAME_FOLLOW_UP * follow_up else last_time


def origin_note(trial: TrialSummary) -> str:
    """What every output must say of rebuilt arms; or nothing."""
    if not (names := [arm.name for arm in trial.arms if arm.origin == "rebuilt"]):
        return ""
    one_study = len(trial.arms) == 1 or (ONE_STUDY in trial.notes and len(names) == len(trial.arms))
    caution = "" if one_study else " A comparison across studies is not randomised."
    return f"Rebuilt from a published curve, and not the patients' own rows: {', '.join(names)}.{caution}"


def last_firm_estimate(arm: ArmSummary) -> tuple[float, Interval]:
    """The latest time at which survival is known to within a factor of two, and survival then.

    After it a curve rests on a few patients, and drops to zero if the last of them has the event.
    """
    at = max(index for index, lower in enumerate(arm.lower) if not index or lower > arm.survival[index] / 2)
    return arm.times[at], Interval(arm.survival[at], arm.lower[at], arm.upper[at])


def round_times(end: float, most: int = 8) -> Floats:
    """From zero, at a step of 1, 2 or 5 times a power of ten."""
    steps = 10.0 ** np.floor(np.log10(end / most)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(end / steps <= most)]
    return np.round(step * np.arange(int(end / step + 1e-9) + 1), 10)


def summarise(data: SurvivalData, coarse: bool = False) -> TrialSummary:
    """`coarse` gives the curves at even times only, since every step of one is a patient's time."""
    risk_times, arms = round_times(data.follow_up), []
    for name in data.arms:
        part = of_arm(data, name)
        curve = kaplan_meier(part)
        times, steps = curve.times, np.arange(len(curve.times))
        if coarse or len(times) > _MOST_STEPS:
            times = np.linspace(0, times[-1], (_COARSE_STEPS if coarse else _MOST_STEPS) + 1)
            steps = np.searchsorted(curve.times, times, side="right") - 1
        arms.append(
            ArmSummary(
                name=name,
                patients=len(part.time),
                events=int(part.event.sum()),
                person_years=float(np.sum(part.time - entry_times(part))),
                at_risk=at_risk(part, risk_times).astype(int).tolist(),
                times=times.tolist(),
                survival=curve.survival[steps].tolist(),
                lower=curve.lower[steps].tolist(),
                upper=curve.upper[steps].tolist(),
                mean_survival=curve.mean_survival(_observed_until(part.follow_up, data.follow_up)),
                effective_patients=None if part.weight is None else float(effective_weights(part).sum()),
                origin="rebuilt" if name in data.rebuilt else "patients",
            )
        )
    return TrialSummary(
        follow_up=data.follow_up,
        checksum=data.checksum,
        notes=data.notes,
        risk_times=risk_times.tolist(),
        arms=tuple(arms),
        rounding=describe_rounding(data),
        delayed_entry=data.entry is not None,
    )
