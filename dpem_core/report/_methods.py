"""The methods of an analysis in prose, written from its settings."""

from collections.abc import Iterator

from dpem_core._errors import counted
from dpem_core.analysis._analysis import Analysis, priors_of
from dpem_core.analysis._results import Results
from dpem_core.baselines._settings import FAMILY_LABELS, MSpline, Parametric, Piecewise, Spline
from dpem_core.inference._request import draws_a_chain
from dpem_core.model._dpem import (
    CONTROL_CODING,
    Dpem,
    KnotRatePrior,
    SigmaPrior,
    covariate_drift,
    effect_drift,
    for_arm,
    mean_knot_rate,
    uses_past_trials,
)
from dpem_core.model._drifts import BaseDrift, DriftWithCentre, PastTrialsDrift, RandomWalkDrift, describe_drift
from dpem_core.model._past_trials import learnt_from_past_trials
from dpem_core.outcomes._population import sex_mix
from dpem_core.outcomes._treatment_effect import describe_scenario
from dpem_core.report._listing import years

_SAMPLERS = {
    "splitting": "a sticky forward event-chain sampler, with a Metropolis-adjusted splitting scheme",
    "exact": "a sticky forward event-chain sampler, with exact event times",
    "reversible_jump": "reversible-jump Markov chain Monte Carlo",
}


def methods_paragraphs(results: Results) -> list[str]:
    analysis, trial = results.analysis, results.trial
    patients, events = (sum(getattr(arm, name) for arm in trial.arms) for name in ("patients", "events"))
    opening = (
        f"The data are {counted(patients, 'patient')} in {counted(len(trial.arms), 'arm')}, with "
        f"{counted(events, 'event')} over {years(trial.follow_up)} of follow-up. Survival was extrapolated to "
        f"{years(analysis.horizon)}. Mean survival is the area under the survival curve up to that horizon; discounted "
        f"life years weight year t by (1 + {analysis.discount_rate:g})^−t."
    )
    priors = [" ".join(_prior(model, results)) for model in priors_of(analysis)]
    paragraphs = [
        " ".join(filter(None, [opening, trial.rounding, *adjustments(analysis)])),
        *priors,
        " ".join(_sampling(analysis)),
        " ".join(_baselines(analysis)),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def adjustments(analysis: Analysis) -> list[str]:
    """What was done to every model's draws after fitting."""
    found = []
    if analysis.treatment_effect.start is not None:
        found.append(f"In every model the treatment's effect {describe_scenario(analysis.treatment_effect)}.")
    if (population := analysis.population) and population.floor:
        mix = f", {population.female_share:.0%} female" if len(sex_mix(population)) > 1 else ""
        found.append(
            f"No hazard may fall below that of the general population (aged {population.age:g} at the start{mix}), "
            "except during follow-up, where the trial's own survival stands."
        )
    if population and population.source:
        found.append(population.source)
    return found


def describe_belief(model: Dpem) -> str:
    drift = describe_drift(model.drift)
    if isinstance(model.drift, PastTrialsDrift):
        learnt = learnt_from_past_trials()
        return (
            f"a random walk during follow-up, and then {drift}: {learnt.arms} arms of {learnt.trials} "
            "studies, mostly of cancer, from which all arms are forecast together"
        )
    pace = (
        f"was set to gain a variance of {model.pace:.3g} a year"
        if model.pace
        else "kept the pace learnt from the trial"
    )
    if model.hold_by and isinstance(model.drift, DriftWithCentre):
        pace = f"moved at the pace that makes the belief hold by year {model.hold_by:.3g}"
    if model.after_trial and not isinstance(model.drift, RandomWalkDrift):
        return f"a random walk during follow-up, and then {drift}, under which the log hazard {pace}"
    return f"{drift}, and after follow-up the log hazard {pace}"


def _prior(model: Dpem, results: Results) -> Iterator[str]:
    arms = results.trial.names
    how = (
        ""
        if len(arms) == 1
        else ", fitted to the arms jointly"
        if model.arms == "joint"
        else ", fitted to each arm separately"
    )
    yield f"'{model.name}' is a diffusion piecewise exponential model (Hardcastle, Livingstone and Baio 2025){how}."
    if model.arm_beliefs:
        yield from (f"Arm '{arm}' has {describe_belief(for_arm(model, arm))}." for arm in arms)
    else:
        yield f"It has {describe_belief(model)}."
    if model.arms == "joint":
        yield from _coding(model, arms)
    if model.covariates:
        profile = ", ".join(
            f"{name} = {value if isinstance(value, str) else format(value, 'g')}"
            for name, value in (model.profile or {}).items()
        )
        belief = _effect_belief(model, covariate_drift(model))
        yield f"It adjusts for {', '.join(model.covariates)}, each with {belief}."
        yield (
            f"Curves are for a patient with {profile}." if profile else "Curves are averaged over the trial's patients."
        )
    yield _knots(model, results)
    size = (
        f"an exponential prior of rate {model.sigma.rate:g}"
        if isinstance(model.sigma, SigmaPrior)
        else f"the fixed value {model.sigma:g}"
    )
    steps = "Euler-Maruyama during follow-up" if model.discretisation == "euler_maruyama" else "skew-symmetric"
    yield f"Steps are {steps}, and their size σ has {size}."


def _effect_belief(model: Dpem, drift: BaseDrift) -> str:
    if uses_past_trials(model):
        return "a random walk during follow-up"
    return describe_drift(drift) + " that acts only after follow-up" * model.after_trial


def _coding(model: Dpem, arms: list[str]) -> Iterator[str]:
    drift = _effect_belief(model, effect_drift(model))
    if model.coding == "control":
        yield f"Each log hazard ratio against '{arms[0]}' has its own knots and {drift}."
        yield from [CONTROL_CODING] * (not uses_past_trials(model))
    else:
        yield "That describes the mean of the arms' log hazards, and the arms depart from it alike."
        yield f"Their log hazard ratios have knots of their own and {drift}."


def _knots(model: Dpem, results: Results) -> str:
    if model.candidate_knots:
        return f"Each of {len(model.candidate_knots)} fixed candidate knots is active with prior probability one half."
    if isinstance(model.knot_rate, KnotRatePrior):
        return (
            f"Knots follow a Poisson process whose yearly rate has a Gamma({model.knot_rate.shape:g}, "
            f"{model.knot_rate.rate:g}) prior."
        )
    if not model.knot_rate_sweep:
        return f"Knots follow a Poisson process of {mean_knot_rate(model, results.trial.follow_up):.3g} a year."
    chosen = [
        f"{p.knot_rate:g} for '{fit.arm}'"
        for fit in results.fits
        if fit.model == model.name
        for p in fit.sweep
        if p.chosen
    ]
    rates = ", ".join(f"{rate:g}" for rate in model.knot_rate_sweep)
    return f"Knots follow a Poisson process whose yearly rate was chosen from {rates} by PSIS-LOO: {', '.join(chosen)}."


def _sampling(analysis: Analysis) -> Iterator[str]:
    sampler = analysis.sampler
    if priors_of(analysis):
        yield (
            f"These models were sampled by {_SAMPLERS[sampler.method]}, keeping {draws_a_chain(sampler):,} draws "
            f"from each of {counted(sampler.chains, 'chain')}."
        )
        if not sampler.draws:
            yield (
                f"Runs were lengthened, up to a cap, until R-hat was below 1.01 and there were {sampler.ess:,} "
                "effective draws."
            )
        yield "Means are posterior means, hazards are posterior medians, and intervals are equal-tailed."


def _baselines(analysis: Analysis) -> Iterator[str]:
    by_likelihood = []
    for model in analysis.models:
        match model:
            case Parametric():
                by_likelihood.append(FAMILY_LABELS[model.kind])
            case Spline():
                by_likelihood.append(f"Royston-Parmar spline with {counted(model.knots, 'inner knot')}")
            case Piecewise(cuts=()):
                yield (
                    f"'{model.name}' has independent hazards and up to six learnt change-points (Cooney and White "
                    "2023)."
                )
            case Piecewise():
                by_likelihood.append(
                    f"piecewise exponential cut at years {', '.join(f'{cut:g}' for cut in model.cuts)}"
                )
            case MSpline():
                yield (
                    f"'{model.name}' is a Bayesian M-spline hazard (Jackson 2023), constant after "
                    f"{years(model.final_knot or analysis.horizon)}."
                )
    if by_likelihood:
        yield f"These were fitted to each arm by maximum likelihood: {'; '.join(by_likelihood)}."
        yield "Their estimates are at the maximum, with intervals simulated from the normal approximation to it."
