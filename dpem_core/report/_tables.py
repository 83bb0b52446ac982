"""The tables of results."""

from dataclasses import replace
from typing import Any

from dpem_core._endpoints import Words
from dpem_core._errors import years
from dpem_core._interval import Interval
from dpem_core._progress import in_threads
from dpem_core.analysis._analysis import landmark_years
from dpem_core.analysis._results import Results
from dpem_core.analysis._studies import Backtest, Sensitivity, chance_difference
from dpem_core.analysis._warnings import warnings_of
from dpem_core.data._doubts import warnings_in
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.report._listing import Heading, Listing
from dpem_core.trial._summary import TrialSummary, origin_note

INTERVALS = "Brackets hold 95% intervals."
KAPLAN_MEIER = "Kaplan-Meier"
_SIMULATION_ERROR = Heading("Simulation error, ±", ".2f")
_SIMULATION_NOTE = "The simulation error is two standard errors of {}: digits finer than that change with the seed."


def by_arm(title: str, trial: TrialSummary, headings: list[Heading], rows: list[list[Any]], note: str = "") -> Listing:
    """Rows start with a model and an arm. They are grouped by arm, and a lone arm is not named."""
    rows = sorted(rows, key=lambda row: trial.names.index(row[1]))
    headings = [Heading("Model"), Heading("Arm"), *headings]
    if len(trial.arms) == 1:
        headings = headings[:1] + headings[2:]
        rows = [row[:1] + row[2:] for row in rows]
    return Listing(title, headings, rows, f"{note} {origin_note(trial)}".strip())


def trial_table(trial: TrialSummary, words: Words) -> Listing:
    headings = [Heading("Arm"), Heading("Patients", ","), Heading("Events", ","), Heading("Person-years", ",.1f")]
    rows = [
        [
            arm.name,
            arm.patients,
            arm.events,
            arm.person_years,
            arm.times[-1],
            Interval(arm.survival[-1], arm.lower[-1], arm.upper[-1]),
        ]
        for arm in trial.studied
    ]
    headings += [Heading("Follow-up, years", ".2f"), Heading(f"{words.alive.capitalize()} then", ".0%")]
    if not any(arm.effective_patients for arm in trial.arms):
        return Listing("The trial", headings, rows, origin_note(trial))
    rows = [[*row, arm.effective_patients] for row, arm in zip(rows, trial.studied, strict=True)]
    note = "That share is weighted. Patients, events, person-years and numbers at risk are counted without the weights."
    return Listing(
        "The trial", [*headings, Heading("Effective sample size", ",.1f")], rows, f"{note} {origin_note(trial)}"
    )


def mean_survival_table(results: Results) -> Listing:
    trial, analysis = results.trial, results.analysis
    rows: list[list[Any]] = [
        [KAPLAN_MEIER, arm.name, Interval(*arm.mean_survival), None, None, None] for arm in trial.studied
    ]
    for fit in results.fits:
        cells = ("failed", None, None, None) if results.error(fit) else (*results.means(fit), _margin(results, fit))
        rows.append([fit.model, fit.arm, *cells])
    headings = [
        Heading(f"To {years(trial.follow_up)} (observed)" if trial.followed_alike else "Observed period", ".2f"),
        Heading(f"To {years(analysis.horizon)} (horizon)", ".2f"),
        Heading(f"To {years(analysis.horizon)}, discounted at {analysis.discount_rate * 100:g}%", ".2f"),
    ]
    if not trial.followed_alike:  # in the rows, since a note is lost in CSV and on the terminal
        headings.insert(0, Heading("Observed to year", ".2f"))
        rows = [[model, arm, trial.observed_until(arm), *cells] for model, arm, *cells in rows]
    note = " ".join([INTERVALS, *unequal_follow_up(trial)])
    title = f"{results.words.mean.capitalize()}, years"
    return _with_margins(by_arm(title, trial, headings, rows, note), "the mean to the horizon")


def unequal_follow_up(trial: TrialSummary) -> list[str]:
    periods = ", ".join(f"{years(trial.observed_until(arm))} for {arm}" for arm in trial.names)
    return [] if trial.followed_alike else [f"The observed period is each arm's own follow-up: {periods}."]


def _margin(results: Results, fit: Fit, of_gain: bool = False) -> float | None:
    error = results.simulation_error(fit, of_gain)
    return None if error is None else 2 * error


def _with_margins(table: Listing, of: str) -> Listing:
    """The rows end with a simulation error, which becomes a column if any has one."""
    if all(row[-1] is None for row in table.rows):
        return replace(table, rows=[row[:-1] for row in table.rows])
    note = f"{table.note} {_SIMULATION_NOTE.format(of)}"
    return replace(table, headings=[*table.headings, _SIMULATION_ERROR], note=note)


def gain_table(results: Results) -> Listing:
    rows: list[list[Any]] = []
    for fit in results.pairs():
        gain, discounted = (results.life_years_gained(fit.model, fit.arm, discounted=flag) for flag in (False, True))
        rows.append(
            [
                fit.model,
                fit.arm,
                gain.years,
                discounted.years,
                gain.probability_positive,
                gain.beyond_follow_up,
                gain.share_beyond,
                _margin(results, fit, of_gain=True),
            ]
        )
    gained = results.words.gained
    headings = [
        Heading(gained.capitalize(), ".2f"),
        Heading(f"Discounted at {results.analysis.discount_rate * 100:g}%", ".2f"),
        Heading("Chance of a gain", ".1%"),
        Heading("Gained after follow-up", ".2f"),
        Heading("As a share", ".0%"),
    ]
    title = f"{gained.capitalize()} against {results.trial.names[0]}, to {years(results.analysis.horizon)}"
    note = f"{INTERVALS} A share has none where the gain may be zero."
    if not results.trial.followed_alike:
        note += " Follow-up ends, for a gain, with that of the shorter arm."
        headings.insert(3, Heading("Both observed to year", ".2f"))
        for row in rows:
            row.insert(5, results.trial.observed_until(row[1], results.trial.names[0]))
    return _with_margins(by_arm(title, results.trial, headings, rows, note), f"the {gained}")


def landmarks(curves: Curves, times: list[float]) -> list[Interval]:
    return [Interval(*at_time) for at_time in zip(*curves.survival(times).interval(), strict=True)]


def landmark_table(results: Results) -> Listing:
    times, rows = landmark_years(results.analysis), []
    for fit in results.working():
        curves = results.curves(fit.model, fit.arm)
        rows.append([fit.model, fit.arm, *landmarks(curves, times), curves.median_survival().interval(median=True)])
    headings = [*(Heading(f"At {years(time)}", ".0%") for time in times), Heading("Median, years", ".1f")]
    note = f"{INTERVALS} 'Not reached' means not within the horizon of {years(results.analysis.horizon)}."
    return by_arm(f"{results.words.survival.capitalize()} at landmark years", results.trial, headings, rows, note)


def sensitivity_table(study: Sensitivity, words: Words) -> Listing:
    headings = [Heading("Setting"), Heading("Change")]
    headings += [Heading(f"{words.mean.capitalize()}: {arm}", ".2f") for arm in study.base.mean_survival]
    headings += [Heading(f"{words.gained.capitalize()}: {arm}", ".2f") for arm in study.base.life_years_gained]
    rows = []
    for variant in (study.base, *study.variants):
        found = [variant.mean_survival.get(arm) for arm in study.base.mean_survival]
        found += [variant.life_years_gained.get(arm) for arm in study.base.life_years_gained]
        rows.append([variant.setting, variant.value, *(Interval(*one) if one else "failed" for one in found)])
    problems = [f"{one.setting} {one.value}: {problem}" for one in study.variants for problem in one.problems]
    title = f"Sensitivity of {study.basis.models[0].name}, to {years(study.basis.horizon)}"
    noise = [
        f"A change of under {margin:.2f} in {words.outcome(of_gain)} ({arm}) may be simulation error."
        for of_gain in (False, True)
        for arm in study.base.mean_survival
        if (margin := chance_difference(study, arm, of_gain))
    ]
    return Listing(title, headings, rows, " ".join([INTERVALS, *noise, *problems]))


def backtest_table(study: Backtest, words: Words) -> Listing:
    rows: list[list[Any]] = []
    for arm, observed in study.observed_mean.items():
        rows.append(["Held back (Kaplan-Meier)", arm, Interval(*observed), None, None])
        for score in sorted(study.scores, key=lambda score: -(score.log_score or -1e300)):
            if score.arm == arm and score.mean_survival:
                mean = Interval(*score.mean_survival)
                rows.append([score.model, arm, mean, mean.estimate - observed[0], score.log_score])
            elif score.arm == arm:
                rows.append([score.model, arm, "failed", None, None])
    headings = [Heading("Model"), Heading("Arm"), Heading(f"{words.mean.capitalize()} to {years(study.until)}", ".2f")]
    note = f"{INTERVALS} The log score is of the held-back follow-up, among those at risk at the cut; higher is better."
    failures = [f"{score.model} ({score.arm}): {score.error}" for score in study.scores if score.error]
    headings += [Heading("Error, years", ".2f"), Heading("Log score", ".1f")]
    return Listing(f"Back-test: fitted to the first {years(study.cut)}", headings, rows, " ".join([note, *failures]))


def data_warnings(results: Results) -> list[str]:
    return [f"The data: {text}" for text in warnings_in(results.trial.notes)]


def problems(results: Results, model: str | None = None) -> tuple[list[str], list[str]]:
    """The failures and the warnings, each naming its model and arms. One that arms share is said once."""
    errors: dict[tuple[str, str], list[str]] = {}
    warnings: dict[tuple[str, str], list[str]] = {}
    for fit in (fit for fit in results.fits if model in (None, fit.model)):
        for found, texts in (
            (errors, filter(None, [results.error(fit)])),
            (warnings, warnings_of(results, fit.model, fit.arm)),
        ):
            for text in texts:
                found.setdefault((fit.model, text), []).append(fit.arm)

    def sentences(found: dict[tuple[str, str], list[str]]) -> list[str]:
        everyone = results.trial.names
        return [
            f"{model}{'' if arms == everyone else ' (' + ', '.join(arms) + ')'}: {text}"
            for (model, text), arms in found.items()
        ]

    of_data = data_warnings(results) if model is None else []
    return sentences(errors), [*of_data, *sentences(warnings)]


def prepare(results: Results, with_bands: bool = False) -> None:
    """The slow parts of every model's tables and charts, which are remembered, so that every core can take some."""

    def of_model(model: str) -> None:
        for fit in (fit for fit in results.working() if fit.model == model):
            results.means(fit)
            warnings_of(results, model, fit.arm)
            _ = with_bands and results.curves(model, fit.arm).bands
        for fit in (fit for fit in results.pairs() if fit.model == model):
            for discounted in (False, True):
                results.life_years_gained(model, fit.arm, discounted=discounted)

    in_threads(of_model, results.models())
