"""Rebuilding patients from files of digitised points, for the command line, the analysis file and Python."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dpem_core._errors import InputError, Question
from dpem_core._settings import Name, Positive
from dpem_core.data._doubts import weigh
from dpem_core.data._options import YEARS_IN, DataOptions
from dpem_core.data._published import PublishedArm
from dpem_core.data._survival import SurvivalData
from dpem_core.figures._arm_columns import CurveOptions
from dpem_core.figures._curve_files import read_curve
from dpem_core.figures._curve_points import tidied
from dpem_core.figures._numbers_at_risk import AtRisk, read_at_risk
from dpem_core.figures._rebuilt_arms import rebuilt_alone
from dpem_core.formats._files import read_bytes
from dpem_core.outside._headings import unit_doubts, unit_named
from dpem_core.outside._named_files import warn_of
from dpem_core.outside._roles import Account, to_keep

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class CurveFiles(CurveOptions):
    """The numbers at risk share the curve's `arm`, `encoding`, `decimal` and `dismiss`."""

    every: Positive | None = None
    at_risk_sheet: Name | None = None


def rebuild(
    curve: "str | PathLike[str] | ArrayLike",
    *,
    unit: str,
    at_risk: "str | PathLike[str] | Mapping[float, int] | None" = None,
    patients: int | None = None,
    events: int | None = None,
    name: str = "Rebuilt",
    arm: str | None = None,
    **options: Any,
) -> SurvivalData:
    """One arm's patients, from a file or from rows of time and survival. `at_risk` is a file, or {time: number}.

    `arm` chooses among a file's curves. The options are the other flags of `dpem rebuild`.
    """
    files = CurveFiles(arm=arm, **options)
    given = {"name": name, "unit": unit, "curve": curve, "at_risk": at_risk, "patients": patients, "events": events}
    data = rebuilt_alone(DataOptions(rebuilt=(published_arm(given | dict(files), []),), dismiss=files.dismiss))
    warn_of(data.notes)
    return data


def published_arm(given: dict[str, Any], notes: list[str]) -> PublishedArm:
    """From the keys of a `PublishedArm` and of `CurveFiles`, with `curve` and `at_risk` in place of its lists."""
    settings = dict(given)
    curve, at_risk = settings.pop("curve", None), settings.pop("at_risk", None)
    options = CurveFiles(**{key: settings.pop(key) for key in CurveFiles.model_fields if key in settings})
    unit, own = settings.get("unit") if settings.get("unit") in list(YEARS_IN) else None, list[str]()
    printed: AtRisk = settings.pop("risk_times", []), at_risk if isinstance(at_risk, list) else []
    if isinstance(curve, str | PathLike):
        found = read_curve(read_bytes(Path(curve)), options, own, with_at_risk=at_risk is None)
        weigh(unit_doubts(found.time_heading, unit_named(found.time_heading), unit), options, False, own)
        times, survival = tidied(found.times, found.survival, own, found.places)
        printed = found.at_risk or printed
        settings.setdefault("name", (found.arm or options.arm or Path(curve).stem)[:200])
        settings.setdefault("study", Path(curve).name[:200] if found.arm else None)
    else:
        points = np.asarray(curve, float)
        if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
            raise InputError("A curve is a file, or rows of two numbers: a time and survival.")
        times, survival = tidied(points[:, 0], points[:, 1], own)
    if isinstance(at_risk, str | PathLike):
        printed = _at_risk_file(Path(at_risk), options, unit, own)
    elif isinstance(at_risk, Mapping):
        pairs = sorted((float(time), int(count)) for time, count in at_risk.items())
        printed = [time for time, _ in pairs], [count for _, count in pairs]
    elif at_risk and not printed[0]:
        raise InputError("Numbers at risk are a file, or each needs its time.")
    notes += dict.fromkeys(own)
    lists = {"times": times.tolist(), "survival": survival.tolist(), "risk_times": printed[0], "at_risk": printed[1]}
    return PublishedArm(**settings | lists | {"notes": to_keep(own)})


def _at_risk_file(path: Path, options: CurveFiles, unit: str | None, notes: list[str]) -> AtRisk:
    shared = options.replace(sheet=options.at_risk_sheet, header_line=None, where=(), columns=())
    own: list[str] = []
    try:
        found = read_at_risk(read_bytes(path), options.every, shared, unit, own)
    except Question as question:
        option = "at_risk_sheet" if question.option == "sheet" else question.option
        raise Question(f"In the numbers at risk: {question.problem}", option, question.choices) from None
    notes += [f"In the numbers at risk: {note}" if isinstance(note, Account) else note for note in own]
    return found
