"""Arms that are rebuilt from published curves: alone, or beside a file's."""

from dataclasses import replace

import numpy as np

from dpem_core import _limits
from dpem_core._errors import InputError, counted
from dpem_core.data._control import likely_control
from dpem_core.data._doubts import Doubt, weigh
from dpem_core.data._options import YEARS_IN, DataOptions
from dpem_core.data._published import ONE_STUDY, PublishedArm
from dpem_core.data._read import Reading, finished
from dpem_core.data._survival import ONE_ARM, SurvivalData
from dpem_core.figures._agreement import agreement, doubts
from dpem_core.figures._published_checks import is_sampled, level_until, printed_counts
from dpem_core.figures._rebuild import rebuild_patients
from dpem_core.formats._labels import find_label

_OWN_ARM = "Own trial"
_AT_THE_END = "taken to come only at its end, so there may be far too many events, and"
_ACROSS_STUDIES = "A comparison across studies is not randomised: only arms of one trial can be compared as such."


def rebuilt_data(arm: PublishedArm) -> SurvivalData:
    time, event = rebuild_patients(arm)
    years = np.round(time * YEARS_IN[arm.unit], 9)
    size = f"{counted(len(time), 'patient')}, {counted(int(event.sum()), 'event')}"
    notes = f"'{arm.name}' was rebuilt from a published curve: {size}."
    if is_sampled(arm):
        notes += " Its points were taken as survival at chosen times, and joined by straight lines."
    if until := level_until(arm):
        notes += f" It stays level from its last point to {until:g} {arm.unit}, since patients are at risk until then."
    elif len(printed_counts(arm)) < len({0, *arm.risk_times}):
        notes += (
            f" Follow-up ends at its last point, {arm.times[-1]:g} {arm.unit}: later numbers at risk were not used."
        )
    if not any(arm.risk_times):
        guess = "spread to match the events, so" if arm.events is not None else _AT_THE_END
        notes += f" With no numbers at risk, censoring was {guess} its late intervals may be too narrow."
    if arm.events not in (None, event.sum()):
        notes += f" The curve and the numbers at risk do not allow the {arm.events:,} events that were printed."
    return SurvivalData(years, event, np.zeros(len(time), np.int64), (arm.name,), notes=(notes,), rebuilt=(arm.name,))


def rebuilt_alone(options: DataOptions) -> SurvivalData:
    notes: list[str] = []
    return finished(Reading(with_rebuilt(None, options, notes), notes, []), options.cut)


def with_rebuilt(own: SurvivalData | None, options: DataOptions, notes: list[str]) -> SurvivalData:
    if own is not None and (own.covariates or own.age is not None):
        raise InputError("Rebuilt patients have no covariates or ages. Leave those out, or the rebuilt arms.")
    own = replace(own, arms=(_OWN_ARM,)) if own and own.arms == (ONE_ARM,) else own
    parts = [*filter(None, [own]), *(_with_doubts(arm, options) for arm in options.rebuilt)]
    names = [name for part in parts for name in part.arms]
    if len({name.casefold() for name in names}) < len(names) or len(names) > _limits.ARMS:
        raise InputError(f"Each arm needs a name of its own, and the limit is {_limits.ARMS} arms.")
    notes += [note for part in parts for note in part.notes]
    order = _control_first(names, options.control, own is None, notes)
    if len(names) > 1:
        studies = {arm.study for arm in options.rebuilt}
        notes.append(ONE_STUDY if own is None and len(studies) == 1 and None not in studies else _ACROSS_STUDIES)
    firsts = np.cumsum([0, *(len(part.arms) for part in parts)])
    added = sum(len(part.time) for part in parts if part is not own)
    return SurvivalData(
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.event for part in parts]),
        np.argsort(order)[np.concatenate([part.arm + first for part, first in zip(parts, firsts, strict=False)])],
        tuple(names[index] for index in order),
        rounding=options.rounding,
        weight=None if own is None or own.weight is None else np.append(own.weight / own.weight.mean(), np.ones(added)),
        entry=None if own is None or own.entry is None else np.append(own.entry, np.zeros(added)),
        rebuilt=tuple(arm.name for arm in options.rebuilt),
        identity=own.identity.with_nobody(added) if own and own.identity else None,
    )


def _with_doubts(arm: PublishedArm, options: DataOptions) -> SurvivalData:
    data = rebuilt_data(arm)
    notes = [*data.notes, *arm.notes]
    for doubt in doubts(arm, agreement(arm, data)):
        weigh([Doubt(doubt.about, f"In '{arm.name}': {doubt.problem}", doubt.answers, "")], options, False, notes)
    return replace(data, notes=tuple(notes))


def _control_first(names: list[str], wanted: str | None, alone: bool, notes: list[str]) -> list[int]:
    control = find_label(wanted, names) if wanted else 0
    if control is None:
        raise InputError(f"There is no arm '{wanted}' to be the control.")
    if alone and not wanted and len(names) > 1:
        control = likely_control(names, ())[0]
        notes.append(f"'{names[control]}' was taken as the control arm. If it is not, set 'control'.")
    return [control, *(index for index in range(len(names)) if index != control)]
