"""The words and notes that all of an appraisal's outputs share."""

from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import years
from dpem_core.analysis._results import Results
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._states import State
from dpem_core.report._tables import INTERVALS
from dpem_core.trial._summary import TrialSummary, origin_note

STATE_OF: dict[Kind, State] = {"overall": "alive", "progression": "progression_free", "treatment": "on_treatment"}
YEARS_IN: dict[State, str] = {state: WORDS[kind].years for kind, state in STATE_OF.items()}
YEARS_IN["progressed"] = "years after progression"


def own_results(appraisal: Appraisal, kind: Kind) -> Results:
    """An endpoint's results, in the words of its place in the appraisal, which its analysis need not have stated."""
    results = appraisal.endpoints[kind]
    if results.words == WORDS[kind]:
        return results
    named = results.analysis.replace(endpoint=kind)
    return results.remembered(
        ("named", kind), lambda: Results(named, results.trial, results.fits, results.data, results.floor_lifted)
    )


def horizon_of(appraisal: Appraisal) -> str:
    return years(appraisal.analysis.horizon)


def discounted_at(appraisal: Appraisal) -> str:
    return f"discounted at {100 * appraisal.analysis.discount_rate:g}%"


def listed(parts: list[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)


def modelled_kinds(appraisal: Appraisal) -> list[Kind]:
    """The endpoints whose own models give the states. An illness-death model stands in for two."""
    return [
        kind for kind in appraisal.endpoints if appraisal.settings.structure == "partitioned" or kind == "treatment"
    ]


def basis_sentence(appraisal: Appraisal) -> str:
    """Which models the states come from."""
    models = [
        f"'{appraisal.models[kind]}' for {WORDS[kind].survival}"
        + " (the first model: no base case has been chosen)" * (appraisal.endpoints[kind].analysis.base_case is None)
        for kind in modelled_kinds(appraisal)
    ]
    if appraisal.settings.structure == "illness_death":
        return f"From {listed(['an illness-death model of progression and death', *models])}."
    return f"From {'partitioned survival, with ' * ('progression' in appraisal.endpoints)}{listed(models)}."


def _origin(trial: TrialSummary) -> str:
    names = [arm.name for arm in trial.arms if arm.origin == "published"]
    published = f"From a published hazard ratio, and not observed in this trial: {', '.join(names)}." * bool(names)
    return f"{origin_note(trial)} {published}".strip()


def origin_notes(appraisal: Appraisal) -> list[str]:
    """What every output must say of arms that are not the trial's own rows: once, if it is so of every endpoint."""
    notes = {kind: _origin(results.trial) for kind, results in appraisal.endpoints.items()}
    if len(set(notes.values())) == 1:
        return list(filter(None, [notes["overall"]]))
    return [f"{WORDS[kind].survival.capitalize()}: {note}" for kind, note in notes.items() if note]


def table_note(appraisal: Appraisal, *more: str) -> str:
    return " ".join(filter(None, [INTERVALS, *more, *origin_notes(appraisal)]))
