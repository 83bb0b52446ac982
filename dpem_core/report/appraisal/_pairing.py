"""How the endpoints were put together: how their draws are paired, and what the cap does to them."""

import numpy as np

from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import counted
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._cautions import CAPPED
from dpem_core.appraisal._patients import Unpaired
from dpem_core.report._listing import Heading, Listing, written
from dpem_core.report.appraisal._states import arm_table
from dpem_core.report.appraisal._words import STATE_OF, horizon_of, listed, table_note


def cap_table(appraisal: Appraisal) -> Listing:
    """It has no rows where overall survival stands alone."""
    rows = []
    for arm in appraisal.arms:
        for kind, state in CAPPED.items():
            if cap := appraisal.states(arm).cap(state):
                lost, left = cap.years_lost.estimate, appraisal.years(state, arm).estimate
                rows.append([arm, WORDS[kind].survival.capitalize(), *cap, float(lost / (lost + left))])
    headings = [Heading("Curve"), Heading("Draws cut", ".1%"), Heading("From year", ".1f")]
    headings += [Heading(f"Years taken, to {horizon_of(appraisal)}", ".2f"), Heading("Share of its mean", ".1%")]
    note = table_note(
        appraisal,
        f"A curve is cut wherever it would lie above {WORDS['overall'].survival}, which is never raised. The year is "
        "the median of when that starts, in the draws that are cut. The years taken are undiscounted.",
    )
    return arm_table(appraisal, f"The cap at {WORDS['overall'].survival}", headings, rows, note)


def pairing_sentences(appraisal: Appraisal) -> list[str]:
    """A few for each endpoint beside overall survival."""
    found = []
    for kind in (kind for kind in CAPPED if kind in appraisal.endpoints):
        later: Kind = "progression" if kind == "treatment" and "progression" in appraisal.endpoints else "overall"
        found.append(f"{_how(appraisal, kind, later)} {_as_drawn(appraisal, kind, later)}".strip())
    return found


def _how(appraisal: Appraisal, kind: Kind, later: Kind) -> str:
    both = f"{WORDS[kind].survival} and {WORDS[later].survival}"
    pairs, assumed = appraisal.pairs(kind, later), _assumed(appraisal, kind, later)
    if isinstance(pairs, Unpaired):
        return (
            f"The patients of {both} cannot be paired, since {pairs.reason}. So the draws are paired at an assumed "
            f"correlation of {assumed}."
        )
    patients = f"{counted(len(pairs.in_later), 'patient')}, matched by {pairs.by}"
    is_partitioned = appraisal.settings.structure == "partitioned"
    if kind == "progression" and not is_partitioned:
        return f"Each draw of {both} comes from one draw of the illness-death model, fitted to {patients}."
    text = f"The draws of {both} are paired at the correlation found in {patients}."
    # A fit by maximum likelihood has no doubt but the patients', so there is nothing left to assume.
    if is_partitioned and not any(appraisal.curves(one, appraisal.arms[0]).plug_in for one in (kind, later)):
        text += f" For doubt that does not come from them, the correlation assumed is {assumed}."
    elif unstudied := [arm for arm in appraisal.arms if arm not in pairs.later.arms or arm not in pairs.earlier.arms]:
        text += f" For the published hazard ratios of {listed(unstudied)}, the correlation assumed is {assumed}."
    elif pairs.later.rebuilt or pairs.earlier.rebuilt:
        text += f" For arms that were rebuilt from a figure, the correlation assumed is {assumed}."
    return text


def _assumed(appraisal: Appraisal, kind: Kind, later: Kind) -> str:
    within, added = (written(one, "g") for one in appraisal.correlation)
    if within == added or all(appraisal.curves(one, appraisal.arms[0]).plug_in for one in (kind, later)):
        return within
    return f"{within} within follow-up, and {added} for what the later years add"


def _as_drawn(appraisal: Appraisal, kind: Kind, later: Kind) -> str:
    found = []
    for arm in appraisal.arms:
        draws = [appraisal.years(STATE_OF[one], arm).draws for one in (kind, later)]
        if all(np.ptp(one) > 0 for one in draws):
            found.append(
                written(float(np.corrcoef(draws[0], draws[1])[0, 1])) + f" with {arm}" * (len(appraisal.arms) > 1)
            )
    return f"After the cap, their means to {horizon_of(appraisal)} correlate at {listed(found)}." * bool(found)
