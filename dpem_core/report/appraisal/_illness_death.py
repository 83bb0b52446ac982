"""The illness-death model beside the partitioned one."""

from typing import Any

from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import FitError
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._illness_death import MOVES
from dpem_core.appraisal._states import STATE_NAMES
from dpem_core.outcomes._population import falls_below
from dpem_core.outcomes._treatment_effect import is_imposed
from dpem_core.report._chart import Chart, Panel
from dpem_core.report._charts import curve
from dpem_core.report._listing import Heading, Listing
from dpem_core.report.appraisal._states import arm_table, seen_series, share_axes, state_bands, state_names
from dpem_core.report.appraisal._words import STATE_OF, horizon_of, listed, table_note

PARTITIONED, ILLNESS_DEATH = "Partitioned survival", "Illness-death"
_STYLES: dict[str, dict[str, Any]] = {
    PARTITIONED: {"colour": "#0072B2"},
    ILLNESS_DEATH: {"colour": "#D55E00", "dash": "dash"},
}


def why_no_check(appraisal: Appraisal) -> str:
    """Empty if there is an illness-death model, which this fits. That a cross-check fails must not stop an export."""
    if reason := appraisal.why_no_illness_death():
        return reason
    try:
        appraisal.illness_death()
    except FitError as error:
        return str(error)
    return ""


def structures(appraisal: Appraisal) -> dict[str, Appraisal]:
    """The appraisal under each structure that its data allow."""
    found = {PARTITIONED: appraisal.with_settings(structure="partitioned")}
    if not why_no_check(appraisal):
        found[ILLNESS_DEATH] = appraisal.with_settings(structure="illness_death")
    return found


def illness_death_chart(appraisal: Appraisal, arm: str) -> Chart:
    """A panel for each of death and progression. Where there can be no illness-death model, it has the rest."""
    arm, found, panels = appraisal.arm_named(arm), structures(appraisal), []
    kinds: list[Kind] = [kind for kind in appraisal.endpoints if kind != "treatment"]
    for kind in kinds:
        series = [
            curve(name, times, bands[STATE_OF[kind]], **_STYLES[name])
            for name, one in found.items()
            for times, bands in [state_bands(one, arm)]
        ]
        follow_up = appraisal.endpoints[kind].trial.observed_until(arm)
        panels.append(Panel(WORDS[kind].survival.capitalize(), series + seen_series(appraisal, kind, arm), follow_up))
    title = "The two structures" if len(found) > 1 else PARTITIONED
    return share_axes(appraisal, title + f": {arm}" * (len(appraisal.arms) > 1), panels)


def illness_death_tables(appraisal: Appraisal) -> list[Listing]:
    """None where there can be no illness-death model."""
    return [] if why_no_check(appraisal) else [_transition_table(appraisal), _structure_table(appraisal)]


def transitions_sentence(appraisal: Appraisal) -> str:
    moves = [f"{MOVES[name].lower()}, {move.model}" for name, move in appraisal.illness_death().moves.items()]
    return f"{_what_it_leaves_out(appraisal)} Its transitions are: {'; '.join(moves)}."


def _transition_table(appraisal: Appraisal) -> Listing:
    model, arms = appraisal.illness_death(), appraisal.arms
    rows = [
        [
            MOVES[name],
            move.model,
            "" if not move.curves else "In the settings" if move.chosen else "By AIC",
            *(move.events.get(arm, 0) for arm in arms),
        ]
        for name, move in model.moves.items()
    ]
    headings = [Heading("Transition"), Heading("Model"), Heading("Chosen")]
    headings += [Heading("Events" + f": {arm}" * (len(arms) > 1), ",") for arm in arms]
    note = (
        "Death after progression is timed from progression. AIC chooses one family for all arms, among those with "
        "enough events for their parameters."
    )
    return Listing("The illness-death model's transitions", headings, rows, " ".join([note, *model.warnings]))


def _structure_table(appraisal: Appraisal) -> Listing:
    found = structures(appraisal)
    states = [state for state in state_names(appraisal) if state != "on_treatment"]
    rows = [
        [arm, STATE_NAMES[state], *(one.years(state, arm).interval() for one in found.values())]
        for arm in appraisal.arms
        for state in states
    ]
    rows += [
        [f"Gain with {arm}", STATE_NAMES[state], *(one.gain(state, arm).interval() for one in found.values())]
        for arm in appraisal.arms[1:]
        for state in states
    ]
    headings = [Heading("State"), *(Heading(name, ".2f") for name in found)]
    title = f"Mean years in each state under both structures, to {horizon_of(appraisal)}"
    note = table_note(appraisal, "Undiscounted.", _what_it_leaves_out(appraisal), *population_cautions(appraisal))
    return arm_table(appraisal, title, headings, rows, note)


def _what_it_leaves_out(appraisal: Appraisal) -> str:
    """Why the structures may differ for a reason other than structure."""
    effects = [one.analysis.treatment_effect for kind, one in appraisal.endpoints.items() if kind != "treatment"]
    imposed = ", nor their setting of how long the effect lasts" * any(map(is_imposed, effects))
    return f"The illness-death model uses none of the endpoints' own beliefs or outside evidence{imposed}."


def population_cautions(appraisal: Appraisal) -> list[str]:
    """Transitions know nothing of ageing, so their patients can outlive the general population."""
    if not (population := appraisal.population):
        return []
    since = appraisal.overall.trial.observed_until
    found = {
        arm: falls_below(curves, population, since(arm)) for arm, curves in appraisal.illness_death().alive.items()
    }
    parts = [f"{year:.3g}" + f" with {arm}" * (len(found) > 1) for arm, year in found.items() if year is not None]
    return [
        f"In the illness-death model, the hazard of death falls below the general population's from year "
        f"{listed(parts)}. Consider the floor."
    ] * bool(parts)
