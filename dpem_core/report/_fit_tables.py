"""The tables of how the models fit the trial, and of what the trial says with none."""

import math
from typing import Any

from dpem_core._errors import FitError, counted
from dpem_core._interval import Interval
from dpem_core.analysis._analysis import is_joint, model_named
from dpem_core.analysis._results import Results
from dpem_core.data._survival import SurvivalData
from dpem_core.outcomes._fit import Fit, Likelihood
from dpem_core.report._listing import Heading, Listing, written
from dpem_core.report._tables import INTERVALS, by_arm
from dpem_core.trial._cox import cox
from dpem_core.trial._hazard_checks import schoenfeld_test

_AIC = [Heading("Log likelihood", ".1f"), Heading("AIC", ".1f"), Heading("BIC", ".1f")]
_AIC_NOTE = "Lower AIC and BIC are better{}. They say nothing of the years after follow-up."


def fit_tables(results: Results) -> list[Listing]:
    """AIC and LOO estimate different things, and are never ranked against each other."""
    tables = _aic_by_arm(results), _loo_table(results), _aic_over_arms(results), _terms_table(results)
    return [table for table in tables if table.rows]


def _weighted(results: Results) -> str:
    weighted = any(arm.effective_patients for arm in results.trial.arms)
    return " Each arm's weights sum to its effective sample size, so these are a rough guide." * weighted


def _aic_by_arm(results: Results) -> Listing:
    found = [(fit, fit.likelihood) for fit in results.working() if fit.likelihood and not fit.likelihood.joint]
    rows = [[fit.model, fit.arm, one.loglik, one.aic, one.bic] for fit, one in sorted(found, key=lambda p: p[1].aic)]
    note = _AIC_NOTE.format(", within an arm") + _weighted(results)
    return by_arm("Fit to the trial: likelihood models", results.trial, _AIC, rows, note)


def _likelihoods(results: Results, model: str) -> list[Likelihood]:
    """One for a joint model, or one for each arm; or none if any arm lacks it."""
    found = [fit.likelihood for fit in results.working() if fit.model == model and fit.likelihood]
    return [] if len(found) < len(results.trial.studied) else found[:1] if found[0].joint else found


def _aic_over_arms(results: Results) -> Listing:
    patients = sum(arm.effective_patients or arm.patients for arm in results.trial.arms)
    rows: list[list[Any]] = []
    for model in results.models():
        if parts := _likelihoods(results, model):
            loglik, size = sum(one.loglik for one in parts), sum(len(one.estimates) for one in parts)
            arms = "joint" if parts[0].joint else "separate"
            rows.append([model, arms, size, loglik, 2 * size - 2 * loglik, size * math.log(patients) - 2 * loglik])
    rows = sorted(rows, key=lambda row: row[4]) if any(row[1] == "joint" for row in rows) else []
    headings = [Heading("Model"), Heading("Arms"), Heading("Parameters", "d"), *_AIC]
    note = _AIC_NOTE.format("; for separate arms the AIC is their sum") + _weighted(results)
    return Listing("Fit to the trial: joint against separate, over all arms", headings, rows, note)


def _terms_table(results: Results) -> Listing:
    rows = [
        [model, term.arm, term.name, Interval(*term.value)]
        for model in results.models()
        for one in dict.fromkeys(fit.likelihood for fit in results.working() if fit.model == model and fit.likelihood)
        for term in (*one.effects, *one.cured)
    ]
    note = INTERVALS + (
        f" Ratios are against {results.trial.studied[0].name}. A time ratio above 1, or a hazard ratio below 1, "
        "means a later event. In an excess-hazard model they are of the excess alone."
    ) * any(row[2] != "Cured share" for row in rows)
    return by_arm(
        "Treatment terms and cured shares", results.trial, [Heading("Term"), Heading("Estimate", ".2f")], rows, note
    )


def _loo_table(results: Results) -> Listing:
    rows: list[list[Any]] = []
    for model in results.models():
        scores = [fit.loo for fit in results.working() if fit.model == model and fit.loo]
        if len(scores) == len(results.trial.studied):
            scores = scores[:1] if is_joint(model_named(results.analysis, model)) else scores
            totals = [sum(getattr(loo, name) for loo in scores) for name in ("elpd", "parameters", "unreliable")]
            rows.append([model, totals[0], sum(loo.se**2 for loo in scores) ** 0.5, *totals[1:]])
    headings = [Heading("Model"), Heading("LOO score", ".1f"), Heading("Standard error", ".1f")]
    headings += [Heading("Effective parameters", ".1f"), Heading("Patients scored unreliably", ",")]
    note = (
        "Leave-one-out log predictive density; higher is better. It cannot be ranked against AIC or BIC. "
        "It cannot choose a drift, either: it sees only the trial, and drifts differ after the trial."
    )
    return Listing(
        "Fit to the trial: Bayesian models, over all arms", headings, sorted(rows, key=lambda r: -r[1]), note
    )


def convergence_table(results: Results) -> Listing:
    rows = [
        [fit.model, fit.arm, "yes" if fit.sampling.converged else "no", fit.sampling.rhat, fit.sampling.ess]
        for fit in results.fits
        if fit.sampling
    ]
    headings = [Heading("Converged"), Heading("Largest R-hat", ".3f"), Heading("Fewest effective draws", ",.0f")]
    return by_arm("Convergence", results.trial, headings, rows)


def sweep_table(fit: Fit) -> Listing:
    headings = [Heading("Knots a year", "g"), Heading("LOO score", ".2f"), Heading("Standard error", ".2f")]
    best = max(point.loo.elpd for point in fit.sweep)
    rows = [
        [p.knot_rate, p.loo.elpd, p.loo.se, p.loo.elpd - best, p.se_of_difference, "chosen" * p.chosen]
        for p in fit.sweep
    ]
    note = (
        "The highest score is chosen. Where differences are within about two of their standard errors, prefer a rate "
        "whose hazard looks plausible. LOO cannot choose a drift: it sees only the trial, and drifts differ after it."
    )
    more = [Heading("Behind the best", ".2f"), Heading("Its standard error", ".2f"), Heading("")]
    return Listing(f"Knot-rate sweep: {fit.model}", headings + more, rows, note)


def _p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def cox_sentence(data: SurvivalData) -> str:
    try:
        found = cox(data)
    except FitError as error:
        return str(error)
    ratios = "; ".join(f"{arm} {written(ratio)}" for arm, ratio in found.ratios.items())
    return (
        f"Cox hazard ratio against {data.arms[0]}, with 95% limits: {ratios}. {found.test}: χ² = "
        f"{found.statistic:.2f} on {counted(len(found.ratios), 'degree')} of freedom, {_p_value(found.p_value)}."
    )


def schoenfeld_sentence(data: SurvivalData) -> str:
    try:
        test = schoenfeld_test(data)
    except FitError as error:
        return str(error)
    p_value = _p_value(test.p_value)
    reading = "There is evidence against" if test.p_value < 0.05 else "It finds no clear evidence against"
    freedom = f"{counted(test.degrees_of_freedom, 'degree')} of freedom"
    return (
        f"Schoenfeld test: χ² = {test.statistic:.2f} on {freedom}, {p_value}. {reading} proportional hazards during "
        "follow-up."
    )
