"""What the dashboard asks about a trial: its event, its disease, its treatment and its patients' age."""

from collections.abc import Callable
from typing import Any

from dpem_core._endpoints import Endpoint, Kind
from dpem_core.analysis._analysis import Analysis, priors_of
from dpem_core.data._examples import EXAMPLES
from dpem_core.model._dpem import Dpem, beliefs_of, uses_edition_2, uses_past_trials
from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.outcomes._population import GeneralPopulation
from dpem_core.outside._death_risks import LifeTableOptions
from dpem_core.outside._life_table import US_LIFE_TABLE, US_LIFE_TABLE_NOTE, read_life_tables
from dpem_core.workspace._edits import with_model


def learnt_drifts(analysis: Analysis) -> list[PastTrialsDrift]:
    drifts = [belief.drift for model in priors_of(analysis) for belief in beliefs_of(model)]
    return [drift for drift in drifts if isinstance(drift, PastTrialsDrift)]


def new_drift(analysis: Analysis) -> PastTrialsDrift | None:
    """The newest edition, for the facts that were given. It needs the endpoint."""
    facts: dict[str, Any] = {"setting": analysis.setting, "immunotherapy": bool(analysis.immunotherapy)}
    return PastTrialsDrift(endpoint=_learnt_as(analysis.endpoint), edition=2, **facts) if analysis.endpoint else None


def _learnt_as(kind: Kind) -> Endpoint:
    """No past trial gave its time on treatment. Most treatment stops at progression, so that is the nearest."""
    return "progression" if kind == "treatment" else kind


def drift_to_compare(analysis: Analysis) -> PastTrialsDrift | None:
    """To set beside a belief: of the edition that the results will check it against."""
    drifts = learnt_drifts(analysis)
    if analysis.endpoint and drifts and drifts[0].edition == 1:
        return PastTrialsDrift(endpoint=_learnt_as(analysis.endpoint))
    return new_drift(analysis)


def _with_drifts(analysis: Analysis, change: Callable[[PastTrialsDrift], PastTrialsDrift]) -> Analysis:
    def changed(belief: Any) -> Any:
        return belief.replace(drift=change(belief.drift)) if isinstance(belief.drift, PastTrialsDrift) else belief

    for model in priors_of(analysis):
        analysis = with_model(analysis, changed(model).replace(arm_beliefs=tuple(map(changed, model.arm_beliefs))))
    return analysis


def with_facts(analysis: Analysis, **facts: Any) -> Analysis:
    """Every learnt drift takes those that it knows of. An analysis with no DPEM gets one, once it has an endpoint."""
    analysis = analysis.replace(**facts)
    if not priors_of(analysis) and "endpoint" in facts and (drift := new_drift(analysis)):
        return with_model(analysis, Dpem(drift=drift))
    if facts.get("endpoint"):
        facts["endpoint"] = _learnt_as(facts["endpoint"])
    first = {key: value for key, value in facts.items() if key == "endpoint"}
    return _with_drifts(analysis, lambda drift: drift.replace(**(facts if drift.edition == 2 else first)))


def with_stated_facts(analysis: Analysis) -> Analysis:
    """For an analysis file, which may state them in its drifts alone."""
    drift = next(iter(learnt_drifts(analysis)), None)
    endpoint = drift.endpoint if drift and analysis.endpoint != "treatment" else analysis.endpoint
    if drift is None or drift.edition == 1:
        return analysis.replace(endpoint=endpoint)
    return analysis.replace(endpoint=endpoint, setting=drift.setting, immunotherapy=drift.immunotherapy)


def with_edition_2(analysis: Analysis) -> Analysis:
    facts = {"edition": 2, "setting": analysis.setting, "immunotherapy": bool(analysis.immunotherapy)}
    return _with_drifts(analysis, lambda drift: drift.replace(**facts) if drift.edition == 1 else drift)


def with_age(analysis: Analysis, age: float, female_share: float | None = None) -> Analysis:
    """The US life table stands in until the user gives one, and is the other models' floor."""
    if (population := analysis.population) and not population.tables[0].by_time:
        known = female_share is not None and {"male", "female"} <= {table.sex for table in population.tables}
        return analysis.replace(
            population=population.replace(age=age, **{"female_share": female_share} if known else {})
        )
    tables = tuple(read_life_tables([US_LIFE_TABLE.read_bytes()], LifeTableOptions())[0])
    share = 0.5 if female_share is None else female_share
    return analysis.replace(
        population=GeneralPopulation(age=age, female_share=share, floor=True, tables=tables, source=US_LIFE_TABLE_NOTE)
    )


def has_only_an_age(analysis: Analysis) -> bool:
    """Whether the population is just as `with_age` made it, and no setting needs it."""
    population, drifts = analysis.population, [one.drift for model in priors_of(analysis) for one in beliefs_of(model)]
    if population is None or population.source != US_LIFE_TABLE_NOTE:
        return False
    uses = [
        not population.floor,
        population.mortality_ratio != 1,
        *(one.floor is not None for one in analysis.scenarios),
    ]
    uses += [getattr(one, "population", False) for one in drifts]
    uses += [*(model.excess for model in analysis.models), *(one.excess for one in analysis.comparators)]
    return not any(uses)


def for_another_trial(analysis: Analysis, example: str | None) -> Analysis:
    """New work starts with the newest edition, and without the last trial's facts. An example brings its own."""
    population = None if has_only_an_age(analysis) else analysis.population
    analysis = analysis.replace(endpoint=None, setting=None, immunotherapy=None, population=population)
    analysis = _with_drifts(analysis, lambda drift: drift.replace(edition=2, setting=None, immunotherapy=False))
    if example is None:
        return analysis
    analysis = with_facts(analysis, setting="early_cancer", immunotherapy=False)
    return with_age(analysis, EXAMPLES[example].age, EXAMPLES[example].female_share)


def awaits_endpoint(analysis: Analysis) -> bool:
    """Whether the dashboard must ask for it before it goes on."""
    priors = priors_of(analysis)
    return analysis.endpoint is None and (not priors or any(map(uses_past_trials, priors)))


def lacks_facts(analysis: Analysis) -> bool:
    """Whether edition 2 is in use, and has yet to be told all that it can use."""
    unknown = None in (analysis.setting, analysis.immunotherapy, analysis.population)
    return unknown and any(map(uses_edition_2, priors_of(analysis)))
