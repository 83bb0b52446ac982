"""A project's endpoints: adding one, turning to one, keeping what they share in step, and appraising them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dpem_core._endpoints import KINDS, WORDS, Kind
from dpem_core._errors import InputError
from dpem_core.analysis._analysis import Analysis, Scenario, check_times
from dpem_core.analysis._results import Results
from dpem_core.appraisal._agreement import check_arms
from dpem_core.appraisal._appraisal import Appraisal, appraisal_of
from dpem_core.appraisal._patients import Pairs, order_breaks, paired
from dpem_core.appraisal.economics._economics import Economics, has_inputs
from dpem_core.data._options import DataOptions
from dpem_core.data._survival import SurvivalData
from dpem_core.model._dpem import Dpem
from dpem_core.trial._summary import summarise
from dpem_core.workspace._facts import with_facts
from dpem_core.workspace._project import Project, Source

_SHARED = "horizon", "discount_rate", "population", "cycle_length"
_FACTS = "setting", "immunotherapy"
_OF_THE_PATIENTS = "arm", "id", "weight", "count", "cut"  # what one file says alike for each of its endpoints
Reader = Callable[[Source | None, DataOptions], SurvivalData]


def free_kinds(project: Project) -> list[Kind]:
    return [kind for kind in KINDS if kind not in [one.kind for one in project.endpoints]]


def _alone(project: Project) -> Project:
    return replace(project, others=(), name="") if project.others or project.name else project


def _carrying(project: Project, new: Project, others: list[Project]) -> Project:
    return replace(new, name=project.name, appraisal=project.appraisal, others=tuple(map(_alone, others)))


def turned_to(project: Project, kind: Kind) -> Project:
    """An endpoint that was left with no data and no figure is dropped."""
    if kind == project.kind or not (wanted := [one for one in project.others if one.kind == kind]):
        return project
    others = [one for one in project.endpoints if one.kind != kind and (one.trial or one.figures)]
    return _carrying(project, wanted[0], others)


def with_new_endpoint(project: Project, kind: Kind) -> Project:
    """In hand, and with no data yet. It has the same standard models, and the forecast from past trials."""
    if project.kind is None or project.trial is None:
        raise InputError("Say what this endpoint's event is, before you add another.")
    if kind not in free_kinds(project):
        raise InputError(f"The project has {WORDS[kind].survival} already.")
    old = project.analysis
    kept: dict[str, Any] = {key: getattr(old, key) for key in (*_SHARED, *_FACTS, "seed", "sampler", "report_times")}
    kept["scenarios"] = [_for_endpoint(kind, scenario, None) for scenario in old.scenarios]
    analysis = Analysis(model=[model for model in old.models if not isinstance(model, Dpem)], **kept)
    return _carrying(project, Project(with_facts(analysis, endpoint=kind)), project.endpoints)


def without_endpoint(project: Project, kind: Kind) -> Project:
    left = [one for one in project.endpoints if one.kind != kind]
    if not any(one.trial for one in left):
        raise InputError("That is the only endpoint with data. To start again, go to the Project page.")
    first = project if project.kind != kind else next(one for one in left if one.trial)
    return _carrying(project, first, [one for one in left if one is not first])


def with_change(project: Project, kind: Kind | None, how: Callable[[Project], Project]) -> Project:
    """To one endpoint, whether or not it is in hand."""
    if kind == project.kind:
        return how(project)
    return replace(project, others=tuple(how(one) if one.kind == kind else one for one in project.others))


def scenarios_of(project: Project) -> dict[str, dict[Kind | None, Scenario]]:
    """By name, and then by endpoint."""
    found: dict[str, dict[Kind | None, Scenario]] = {}
    for one in project.endpoints:
        for scenario in one.analysis.scenarios:
            found.setdefault(scenario.name, {})[one.kind] = scenario
    return found


def with_scenario(project: Project, name: str, new: Scenario | None, models: dict[Kind | None, str | None]) -> Project:
    """In place of the one of that `name`, in every endpoint, each with a model of its own. None removes it."""

    def changed(one: Project) -> Project:
        old = one.analysis.scenarios
        at = next((at for at, scenario in enumerate(old) if scenario.name == name), len(old))
        kind = one.kind if project.others else None
        own = [_for_endpoint(kind, new, models.get(one.kind))] if new else []
        analysis = one.analysis.replace(scenarios=(*old[:at], *own, *old[at + 1 :]))
        if one.trial:
            check_times(analysis, one.trial.follow_up, len(one.trial.arms))
        return replace(one, analysis=analysis)

    return replace(changed(project), others=tuple(map(changed, project.others)))


def _for_endpoint(kind: Kind | None, scenario: Scenario, model: str | None) -> Scenario:
    """How long a drug works says nothing of how long it is taken."""
    return scenario.replace(model=model, treatment_effect=None if kind == "treatment" else scenario.treatment_effect)


def in_step(project: Project) -> Project:
    """The others take what they share from the endpoint in hand."""
    if not project.others:
        return project
    if project.kind is None or project.kind in [one.kind for one in project.others]:
        raise InputError("Each of a project's endpoints must say what its event is, and no two can be the same.")
    others = tuple(_sharing(one, project.analysis) for one in project.others)
    return project if others == project.others else replace(project, others=others)


def _sharing(other: Project, lead: Analysis) -> Project:
    analysis = other.analysis
    if shared := {key: value for key in _SHARED if (value := getattr(lead, key)) != getattr(analysis, key)}:
        if lead.population is None:
            shared["scenarios"] = tuple(one.replace(floor=None) for one in analysis.scenarios)
        analysis = analysis.replace(**shared)
        if other.trial and "horizon" in shared:
            check_times(analysis, other.trial.follow_up, len(other.trial.arms))
    if any(getattr(lead, key) != getattr(analysis, key) for key in _FACTS):
        analysis = with_facts(analysis, setting=lead.setting, immunotherapy=bool(lead.immunotherapy))
        analysis = analysis.replace(immunotherapy=lead.immunotherapy)
    return other if analysis is other.analysis else replace(other, analysis=analysis)


def shared_control(project: Project) -> str | None:
    trials = [one.trial for one in project.others if one.trial]
    return trials[0].names[0] if trials and len(trials[0].names) > 1 else None


def read_beside_others(
    before: Project, source: Source | None, options: DataOptions, data: SurvivalData, read: Reader
) -> Project:
    """The endpoint in hand gets these data. The others get its control, and what it now says of their file's patients.

    Raises InputError if they cannot then be of one trial.
    """
    trial, others = summarise(data), []
    project = replace(before, analysis=before.analysis.replace(data=options), source=source, data=data, trial=trial)
    siblings = [one for one in before.others if source and one.source and one.source.digest == source.digest]
    for other in before.others:
        if other.trial:
            was = (before if before.trial else other).analysis.data
            changes = {key: new for key in _OF_THE_PATIENTS if (new := getattr(options, key)) != getattr(was, key)}
            other = _read_again(other, project, changes if other in siblings else {}, read)
            assert other.trial is not None
            names = WORDS[other.kind].survival, WORDS[project.kind].survival
            check_arms(other.trial, trial, names)
            if other.trial.checksum == trial.checksum:
                raise InputError(f"These are the times and events of {names[0]}. Choose those of {names[1]}.")
        others.append(other)
    project = replace(project, others=tuple(others))
    seen = before.confirmed if before.trial else bool(siblings) or not source
    return replace(project, confirmed=seen and set(rows_out_of_order(project)) <= set(rows_out_of_order(before)))


def _read_again(other: Project, project: Project, changes: dict[str, Any], read: Reader) -> Project:
    assert other.trial is not None and project.trial is not None
    options, source, names = other.analysis.data, other.source, project.trial.names
    if other.data is None:  # saved without its patients: the file that has come back may be its own too
        try:
            data = read(project.source, options)
        except InputError:
            return other
        is_own = data.checksum == other.trial.checksum
        return replace(other, source=project.source, data=data, trial=summarise(data)) if is_own else other
    if "arm" in changes or (set(names) == set(other.trial.names) and names[0] != other.trial.names[0]):
        changes = changes | {"control": names[0] if len(names) > 1 else None}
    if not changes and (other.data.identity or not source):  # a project of format 2 did not keep who is who
        return other
    data = read(source, options := options.replace(**changes))
    return replace(other, analysis=other.analysis.replace(data=options), data=data, trial=summarise(data))


def rows_out_of_order(project: Project) -> list[str]:
    data = {one.kind: one.data for one in project.endpoints}
    pairs = {kind: paired(own, data.get("overall")) for kind, own in data.items() if kind != "overall"}
    return [
        text
        for kind, one in pairs.items()
        if isinstance(one, Pairs)
        for text in order_breaks(one, WORDS[kind].survival)
    ]


def is_appraisal(project: Project) -> bool:
    """Whether it has overall survival, and more to say than that endpoint's results alone."""
    kinds = [one.kind for one in project.endpoints if one.trial]
    return "overall" in kinds and (len(kinds) > 1 or has_inputs(project.appraisal))


def previewed(project: Project, preview: Results) -> Economics:
    """With a belief's preview, whose first model it is, in place of the base case of the endpoint in hand."""
    lead = replace(preview, analysis=preview.analysis.replace(base_case=preview.analysis.models[0].name))
    results = {one.kind: lead if one is project else one.results for one in project.endpoints if one.trial and one.kind}
    return Economics(appraisal_of(results, project.appraisal.replace(structure="partitioned", own_model=None)))


def appraised(project: Project) -> Appraisal:
    """Of every endpoint that has data. Raises InputError or FitError, with what is still needed."""
    endpoints = {one.kind: one for one in project.endpoints if one.trial}
    if "overall" not in endpoints:
        raise InputError("An appraisal needs overall survival. Add it on the Data page, under Endpoints.")
    if waiting := [WORDS[kind].survival for kind, one in endpoints.items() if one.results.lead() is None]:
        raise InputError(f"The model of {' and of '.join(waiting)} is out of date, not yet fitted, or failed.")
    memo = endpoints["overall"].memo
    results = {kind: one.results for kind, one in endpoints.items() if kind}
    memo["appraisal"] = found = appraisal_of(results, project.appraisal, memo.get("appraisal"))
    return found
