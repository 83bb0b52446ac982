"""What the forecast rests on, and where it should be trusted less, in words."""

import numpy as np

from dpem_core._endpoints import WORDS
from dpem_core._errors import counted
from dpem_core.data._survival import SurvivalData, effective_weights
from dpem_core.forecast.edition_2._curves import Contrast
from dpem_core.forecast.edition_2._learnt import SEVERAL, shipped, studies_like
from dpem_core.model.drifts._past_trials import SETTINGS, PastTrialsDrift

_FEWEST_EVENTS = 20


def kind_of_study(drift: PastTrialsDrift) -> str:
    return WORDS[drift.endpoint].survival + (f" in {SETTINGS[drift.setting]}" if drift.setting else "")


def evidence_sentence(drift: PastTrialsDrift) -> str:
    like, opening = studies_like(drift), f"It was learnt from {shipped().count} past trials and cohorts"
    if like is None:
        return f"{opening}, none of {kind_of_study(drift)}."
    immunotherapy = f" ({like.of_immunotherapy or 'none'} of immunotherapy)" * drift.immunotherapy
    reach = f"{SEVERAL} of those reach" if like.count > SEVERAL else "its evidence reaches"
    return f"{opening}, {like.count} of {kind_of_study(drift)}{immunotherapy}; {reach} year {like.years:.0f}."


def effect_sentence(drift: PastTrialsDrift, contrast: Contrast) -> str:
    """With figures from the draws."""
    year = 2 * contrast.leaves[0]
    if drift.effect_kept == 1:
        return "The arms' latest difference in the disease's risk is kept for life, as set by the analyst."
    if drift.effect_kept is not None:
        return f"The arms' latest difference moves to {drift.effect_kept:.0%} of its log ratio, as set by the analyst."
    return (
        f"The arms' latest difference wanes: on average {contrast.kept(np.array([year])).mean():.0%} of its log ratio "
        f"is left at year {year:.2g}, and it lasts for life in {np.mean(contrast.waning < 1e-9):.0%} of the draws."
    )


def unlike_past_studies(drift: PastTrialsDrift, data: SurvivalData, leaves: float) -> list[str]:
    like, found = studies_like(drift), []
    if like is None or like.count < SEVERAL:
        found.append(f"{f'only {like.count}' if like else 'none'} of them followed {kind_of_study(drift)}")
    elif drift.immunotherapy and not like.of_immunotherapy:
        found.append(f"none of those of {kind_of_study(drift)} was of immunotherapy")
    low, high = (end(np.array([one.follow_up for one in shipped().studies.values()])) for end in (np.min, np.max))
    if not low / 1.5 <= leaves <= high:
        found.append(
            f"it has enough patients for {leaves:.2g} years (theirs were followed for {low:.2g} to {high:.2g})"
        )
    if (fewest := np.bincount(data.arm, data.event * effective_weights(data)).min()) < _FEWEST_EVENTS:
        found.append(f"an arm has {counted(int(fewest), 'event')} (theirs had at least {_FEWEST_EVENTS})")
    opening = "This trial is unlike the studies that the forecast was learnt from, so trust it less"
    return [f"{opening}: {'; '.join(found)}."] * bool(found)
