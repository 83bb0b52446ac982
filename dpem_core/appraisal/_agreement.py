"""What the endpoints of one appraisal must share."""

from collections.abc import Mapping

from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import InputError, quoted
from dpem_core.analysis._results import Results
from dpem_core.outcomes._population import GeneralPopulation
from dpem_core.trial._summary import TrialSummary


def check_arms(first: TrialSummary, second: TrialSummary, names: tuple[str, str]) -> None:
    if set(first.names) != set(second.names):
        raise InputError(
            f"The endpoints must have the same arms, but {names[0]} has {quoted(first.names)} and {names[1]} has "
            f"{quoted(second.names)}. Give each arm one name in both, and any published comparator a ratio for both."
        )
    if first.names[0] != second.names[0]:
        raise InputError(
            f"The control is '{first.names[0]}' for {names[0]}, but '{second.names[0]}' for {names[1]}. Set 'control'."
        )


def check_agreement(endpoints: Mapping[Kind, Results]) -> None:
    overall = endpoints["overall"]
    for kind, results in endpoints.items():
        names = WORDS["overall"].survival, WORDS[kind].survival
        if results.words not in (WORDS[kind], WORDS[None]) and kind != "treatment":
            raise InputError(f"The analysis given as '{kind}' is of {results.words.survival}, and not of {names[1]}.")
        check_arms(overall.trial, results.trial, names)
        for key in ("horizon", "discount_rate"):
            if (first := getattr(overall.analysis, key)) != (own := getattr(results.analysis, key)):
                raise InputError(f"The endpoints must share '{key}': {names[0]} has {first:g}, and {names[1]} {own:g}.")
    cohorts = {_cohort(one.analysis.population) for one in endpoints.values() if one.analysis.population}
    if len(cohorts) > 1:
        raise InputError("The endpoints must share one general population, but their ages or life tables differ.")


def _cohort(population: GeneralPopulation) -> GeneralPopulation:
    """Each endpoint may have its own floor."""
    return population.replace(floor=False, source=None)
