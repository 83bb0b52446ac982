"""What a reader must be told of an appraisal's states."""

from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import counted
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._patients import Pairs, order_breaks, unlike_cohorts
from dpem_core.appraisal._states import State
from dpem_core.outcomes._treatment_effect import describe_scenario, is_imposed

CAPPED: dict[Kind, State] = {"progression": "progression_free", "treatment": "on_treatment"}
_MOVES_THE_MEAN = 0.01


def data_cautions(appraisal: Appraisal) -> list[str]:
    found = []
    for kind in (kind for kind in CAPPED if kind in appraisal.endpoints):
        if isinstance(pairs := appraisal.pairs(kind), Pairs):
            found += order_breaks(pairs, WORDS[kind].survival) + unlike_cohorts(pairs, WORDS[kind].survival)
            if pairs.unpaired and not pairs.later.rebuilt:
                found.append(
                    f"Of {WORDS[kind].survival} and overall survival, {counted(pairs.unpaired, 'row')} in one have no "
                    f"patient of the same {pairs.by} and arm in the other."
                )
    return found


def cautions(appraisal: Appraisal) -> list[str]:
    found = data_cautions(appraisal)
    if appraisal.settings.structure == "illness_death":
        found += [*appraisal.illness_death().warnings, *_unused_effects(appraisal)]
    found += filter(None, (_cap_moves_the_mean(appraisal, kind) for kind in CAPPED))
    return found + [text for arm in appraisal.arms[1:] if (text := _after_progression(appraisal, arm))]


def _cap_moves_the_mean(appraisal: Appraisal, kind: Kind) -> str:
    taken = []
    for arm in appraisal.arms:
        if cap := appraisal.states(arm).cap(CAPPED[kind]):
            lost, left = cap.years_lost.estimate, appraisal.years(CAPPED[kind], arm).estimate
            if lost > _MOVES_THE_MEAN * (lost + left):
                taken.append(
                    f"{lost:.2f} years ({lost / (lost + left):.0%})" + f" for '{arm}'" * (len(appraisal.arms) > 1)
                )
    return (
        f"The model of {WORDS[kind].survival} rises above overall survival, in some draws or all. Holding it below "
        f"takes from its mean {', '.join(taken)}. Check that the two models agree."
    ) * bool(taken)


def _unused_effects(appraisal: Appraisal) -> list[str]:
    effects = {kind: one.analysis.treatment_effect for kind, one in appraisal.endpoints.items() if kind != "treatment"}
    return [
        f"The effect on {WORDS[kind].survival} is set so that it {describe_scenario(effect)}, but the illness-death "
        "model takes no account of that: each arm keeps its own hazards for life."
        for kind, effect in effects.items()
        if is_imposed(effect)
    ]


def _after_progression(appraisal: Appraisal, arm: str) -> str:
    if "progression" not in appraisal.endpoints:
        return ""
    whole, after = (float(appraisal.gain(state, arm).estimate) for state in ("alive", "progressed"))
    if whole < 0.005 or after <= whole / 2:
        return ""
    return (
        f"{'Most' if after <= whole else 'All'} of the gain with '{arm}' comes after progression: {after:.2f} years, "
        f"against {whole:.2f} in all. A committee will ask why its benefit goes on once the disease has progressed."
    )
