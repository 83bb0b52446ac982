"""Points that were digitised from a Kaplan-Meier figure, put in order and freed of noise."""

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Floats
from dpem_core._errors import InputError, counted
from dpem_core.figures._arm_columns import curve_options
from dpem_core.figures._curve_files import read_curve
from dpem_core.formats._options import FileOptions

_NOISE = 0.04  # of survival: how far a point may be off the curve
_LOWEST_START = 0.7
_LATE_START = 0.1  # of the time axis: a table of survival at fixed times may leave out time 0
INCIDENCE = (
    "The curve rises, so it looks like cumulative incidence and not survival. If there is no competing event, give "
    "one minus it; if there is, patients cannot be rebuilt from it."
)


def read_points(content: bytes, options: FileOptions) -> tuple[Floats, Floats, list[str]]:
    """Times, survival as a share, and notes."""
    notes: list[str] = []
    curve = read_curve(content, curve_options(options), notes)
    return *tidied(curve.times, curve.survival, notes, curve.places), notes


def tidied(times: Floats, survival: Floats, notes: list[str], places: list[str] | None = None) -> tuple[Floats, Floats]:
    """In order along the curve, with small turns back averaged out. `places` names each point for a message."""
    from scipy.optimize import isotonic_regression

    if not 2 <= len(times) <= _limits.CURVE_POINTS or not np.ptp(times):
        raise InputError(f"A curve needs from 2 to {_limits.CURVE_POINTS:,} points, at different times.")
    if survival.max() > 1.5:
        survival = survival / 100
        notes.append("Survival was read as per cent.")
    early = times <= np.median(times)
    if early.all() or survival[~early].mean() > survival[early].mean() + _NOISE / 2:
        raise InputError(INCIDENCE)
    lowest = _LOWEST_START if times.min() < _LATE_START * times.max() else 0
    if not lowest < survival.max() < 1 + _NOISE or survival.min() < -_NOISE or times.min() < -0.02 * times.max():
        raise InputError(
            f"The curve runs from {survival.max():.0%} to {survival.min():.0%}, and starts at time {times.min():.3g}. "
            "It should fall from 100% at time 0: check the axes."
        )
    # By time alone, the two ends of a drop would change places whenever the hand shook.
    order = np.argsort(times / times.max() - 0.2 * survival, kind="stable")
    later, lower = isotonic_regression(times[order]).x, isotonic_regression(survival[order], increasing=False).x
    off = np.abs(lower - survival[order]) + np.abs(later - times[order]) / times.max()
    if off.max() > _NOISE:
        at = order[np.argmax(off)]
        raise InputError(
            f"The point at time {times[at]:.3g} and {survival[at]:.1%}{f' ({places[at]})' if places else ''} makes "
            "the curve rise by more than noise. Move or delete it: it may belong to another curve."
        )
    if moved := int(np.sum(off > 5e-4)):
        notes.append(f"Small rises were smoothed out, moving {counted(moved, 'point')} by up to {off.max():.1%}.")
    return np.maximum(later, 0), np.clip(lower, 0, 1)
