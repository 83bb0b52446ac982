"""QALYs, where their gain comes from, and the severity of the disease."""

import numpy as np

from dpem_core.appraisal._states import STATE_NAMES
from dpem_core.appraisal.economics._amounts import cohort, norms_of, observed_until
from dpem_core.appraisal.economics._cases import cases
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._severity import WEIGHTS
from dpem_core.outcomes._curves import Quantity
from dpem_core.report._listing import Heading, Listing, written
from dpem_core.report.appraisal._states import arm_table
from dpem_core.report.appraisal._words import listed
from dpem_core.report.economics._words import age_sentence, basis, note

_LEAST_GAIN = 0.005  # of which a share means anything


def _gain(economics: Economics, arm: str) -> Quantity:
    return economics.qalys(arm) - economics.qalys(economics.arms[0])


def _later(economics: Economics, arm: str) -> Quantity:
    return Quantity(np.sum(list(economics.qalys_by_state(arm, later=True).values()), axis=0), True)


def later_share(economics: Economics, arm: str) -> float | None:
    """Of the gain. There is none where the parts within and after follow-up pull opposite ways."""
    if economics.settings.own_model or abs(whole := float(_gain(economics, arm).estimate)) < _LEAST_GAIN:
        return None
    share = float((_later(economics, arm) - _later(economics, economics.arms[0])).estimate) / whole
    return share if 0 <= share <= 1 else None


def arm_sentences(economics: Economics, arm: str) -> list[str]:
    """A treated arm's gain, and how much of it is extrapolated; or a lone arm's QALYs."""
    if len(economics.arms) == 1:
        return [f"QALYs {basis(economics)}, are {written(economics.qalys().interval())}."]
    gain = _gain(economics, arm)
    found = [f"QALYs gained with {arm} over {economics.arms[0]}, {basis(economics)}, are {written(gain.interval())}."]
    if (share := later_share(economics, arm)) is not None:
        found.append(f"Of that {'gain' if gain.estimate > 0 else 'loss'}, {share:.0%} comes after follow-up.")
    return found


def qaly_sentences(economics: Economics) -> list[str]:
    return [" ".join(arm_sentences(economics, arm)) for arm in economics.arms[1:] or economics.arms]


def qaly_table(economics: Economics) -> Listing:
    """Each arm's, and then each gain."""
    parts = {arm: [economics.qalys(arm)] for arm in economics.arms}
    names = ["QALYs"]
    if not economics.settings.own_model:
        by_state = {arm: economics.qalys_by_state(arm) for arm in economics.arms}
        states = [state for state in by_state[economics.arms[0]] if state != "alive"]
        names += [*(STATE_NAMES[state] for state in states), f"After year {observed_until(economics.appraisal):.3g}"]
        for arm, own in parts.items():
            own += [*(Quantity(by_state[arm][state], True) for state in states), _later(economics, arm)]
    control, *treated = economics.arms
    parts |= {
        f"Gain with {arm}": [own - other for own, other in zip(parts[arm], parts[control], strict=True)]
        for arm in treated
    }
    rows = [[name, *(one.interval() for one in own)] for name, own in parts.items()]
    headings, text = [Heading(name, ".2f") for name in names], note(economics, age_sentence(economics))
    return arm_table(economics.appraisal, f"QALYs {basis(economics)}", headings, rows, text)


def severity_sentence(economics: Economics) -> str:
    found, control = (
        economics.severity,
        f"With {economics.arms[0]}, patients" if len(economics.arms) > 1 else "Patients",
    )
    use = "is applied" if economics.settings.severity_weighted else "is not applied"
    if found.absolute.estimate <= 0:
        size = f"expect no fewer than the general population's {found.population:.1f} QALYs"
    else:
        size = f"fall short of the general population's {found.population:.1f} QALYs"
        size += f" by {found.absolute.estimate:.1f}, or {found.proportional.estimate:.0%}"
    return (
        f"{control} {size}. NICE's weight for that is {found.weight:g}, as it is in "
        f"{found.chances[found.weight]:.0%} of the draws{f', and it {use}' * (found.weight != 1)}."
    )


def other_weights(economics: Economics) -> str:
    """Which other models and scenarios would change it."""
    if not (others := cases(economics)):
        return ""
    by_weight: dict[float, list[str]] = {}
    for case in others:
        by_weight.setdefault(case.economics.severity.weight, []).append(f"'{case.name}'")
    by_weight.pop(economics.severity.weight, None)
    changes = [f"The weight would be {weight:g} under {listed(names)}." for weight, names in sorted(by_weight.items())]
    return " ".join(changes) or "No other model or scenario changes the weight."


def severity_table(economics: Economics) -> Listing:
    found, population = economics.severity, cohort(economics.appraisal)
    assert population is not None
    headings = [Heading("The population's QALYs", ".2f"), Heading("Absolute shortfall", ".2f")]
    headings += [Heading("Proportional", ".0%"), Heading("Weight", "g")]
    headings += [Heading(f"Chance of {weight:g}", ".0%") for weight in WEIGHTS]
    row = [found.population, found.absolute.interval(), found.proportional.interval(), found.weight]
    steps = [f"{weight:g} from {years:g} QALYs or {share:.0%}" for weight, (years, share) in list(WEIGHTS.items())[1:]]
    text = note(
        economics,
        f"The weight is {listed(steps)}. The population is aged {population.age:g}, with the norms of "
        f"{norms_of(economics.appraisal).source}.",
        population.source or "",
    )
    return Listing("Severity", headings, [[*row, *found.chances.values()]], text)
