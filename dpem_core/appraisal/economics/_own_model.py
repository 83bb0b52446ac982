"""The costs and QALYs of the user's own model, checked against the draws that it was given."""

import numpy as np

from dpem_core._arrays import Floats, Integers
from dpem_core._errors import InputError, quoted
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._economic_inputs import OwnModel
from dpem_core.appraisal._exported_draws import exported_draws

_AGAIN = "Download the workbook again, and run your model on its draws."
_BEYOND_CHANCE = 4.0  # standard errors


def _basis(appraisal: Appraisal) -> list[float]:
    arms = [appraisal.states(arm) for arm in sorted(appraisal.arms)]
    return [float(states.years(state).draws.mean()) for states in arms for state in states.names]


def accepted(appraisal: Appraisal, table: OwnModel) -> OwnModel:
    """Marked with the results that it matches, so that it goes out of date with them."""
    own_rows(appraisal, table)
    return table.replace(basis=_basis(appraisal))


def own_rows(appraisal: Appraisal, table: OwnModel) -> Integers:
    """Which of the appraisal's draws each row is. Raises InputError if the table is not of those draws."""
    if set(table.qalys) != set(appraisal.arms):
        raise InputError(f"Your model's table has the arms {quoted(table.qalys)}, and not {quoted(appraisal.arms)}.")
    now = _basis(appraisal)
    if table.basis and (len(now) != len(table.basis) or not np.allclose(now, table.basis, rtol=1e-5)):
        raise InputError(f"Your model's table is out of date, since the curves have changed. {_AGAIN}")
    given, wanted = np.array(table.draws), exported_draws(appraisal)
    numbers, counts = np.unique(given, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"Your model's table has draw {numbers[np.argmax(counts)]} more than once.")
    if len(unknown := np.setdiff1d(given, wanted)):
        raise InputError(
            f"{len(unknown):,} of the draws in your model's table, such as {unknown[0]}, are not the workbook's, which "
            f"start {', '.join(map(str, wanted[:3]))}. Keep the workbook's own numbers. They change with the curves."
        )
    if len(absent := np.setdiff1d(wanted, given)):
        raise InputError(f"Your model's table lacks {len(absent):,} of the workbook's draws, such as {absent[0]}.")
    _check_values(appraisal, table, given - 1)
    return given - 1


def _check_values(appraisal: Appraisal, table: OwnModel, rows: Integers) -> None:
    """QALYs must rise with the draw's own years, and most with those of their own arm."""
    years = np.column_stack([appraisal.years("alive", arm).draws[rows] for arm in appraisal.arms])
    qalys = np.column_stack([table.qalys[arm] for arm in appraisal.arms])
    for at, arm in enumerate(appraisal.arms):
        if qalys[:, at].mean() > years[:, at].mean() * 1.05:
            raise InputError(
                f"Your model's table gives '{arm}' {qalys[:, at].mean():,.3g} QALYs in {years[:, at].mean():.3g} "
                "years of life. Check the columns: it needs each arm's QALYs for one patient."
            )
    # Differences between arms shed the doubt about utilities, which arms share and which can hide the rest.
    pairs = [(years[:, 0], qalys[:, 0], appraisal.arms[0])] * (len(appraisal.arms) == 1)
    pairs += [
        (years[:, at] - years[:, 0], qalys[:, at] - qalys[:, 0], arm) for at, arm in enumerate(appraisal.arms) if at
    ]
    for lived, valued, arm in pairs:
        if np.ptp(lived) > 0 and _rank_correlation(lived, valued) < _BEYOND_CHANCE / np.sqrt(len(rows)):
            raise InputError(
                f"In your model's table, the QALYs of '{arm}' do not rise with its years of life in the same draws. "
                f"The arms may be swapped, or the rows sorted apart from their numbers. {_AGAIN}"
            )


def _rank_correlation(first: Floats, second: Floats) -> float:
    if np.ptp(second) == 0:
        return 0.0
    return float(np.corrcoef(np.argsort(np.argsort(first)), np.argsort(np.argsort(second)))[0, 1])
