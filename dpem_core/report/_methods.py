"""The methods of an analysis in prose, written from its settings."""

from collections.abc import Iterator

from dpem_core._errors import counted, quoted, years
from dpem_core.analysis._analysis import Analysis, is_joint, priors_of
from dpem_core.analysis._results import Results
from dpem_core.baselines._baseline import Baseline, traits_of
from dpem_core.forecast._edition_1 import learnt_from_past_trials
from dpem_core.inference._request import draws_a_chain
from dpem_core.model._dpem import (
    CONTROL_CODING,
    Dpem,
    KnotRatePrior,
    SigmaPrior,
    belief_start,
    covariate_drift,
    effect_drift,
    for_arm,
    mean_knot_rate,
    uses_edition_2,
    uses_past_trials,
)
from dpem_core.model.drifts._base import BaseDrift, DriftWithCentre, describe_drift
from dpem_core.model.drifts._past_trials import PastTrialsDrift, is_edition
from dpem_core.model.drifts._random_walk import RandomWalkDrift
from dpem_core.outcomes._population import sex_mix
from dpem_core.outcomes._treatment_effect import describe_scenario, is_imposed
from dpem_core.trial._summary import TrialSummary, origin_note

_SAMPLERS = {
    "splitting": "a sticky forward event-chain sampler, with a Metropolis-adjusted splitting scheme",
    "exact": "a sticky forward event-chain sampler, with exact event times",
    "reversible_jump": "reversible-jump Markov chain Monte Carlo",
}


def methods_paragraphs(results: Results) -> list[str]:
    analysis, trial, words = results.analysis, results.trial, results.words
    patients, events = (sum(getattr(arm, name) for arm in trial.arms) for name in ("patients", "events"))
    opening = (
        f"The data are {counted(patients, 'patient')} in {counted(len(trial.studied), 'arm')}, with "
        f"{counted(events, 'event')} over {years(trial.follow_up)} of follow-up. {words.survival.capitalize()} was "
        f"extrapolated to {years(analysis.horizon)}. {words.mean.capitalize()} is the area under its curve up to that "
        f"horizon; discounted {words.years} weight year t by (1 + {analysis.discount_rate:g})^−t."
    )
    priors = [" ".join(_prior(model, results)) for model in priors_of(analysis)]
    paragraphs = [
        " ".join(filter(None, [opening, trial.rounding, *_rows(trial), *adjustments(analysis), *_excess(analysis)])),
        *priors,
        " ".join(_sampling(analysis)),
        " ".join(_baselines(analysis)),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def adjustments(analysis: Analysis) -> list[str]:
    """What was done to every model's draws after fitting."""
    found = []
    if is_imposed(analysis.treatment_effect):
        found.append(f"In every model the treatment's effect {describe_scenario(analysis.treatment_effect)}.")
    if (population := analysis.population) and population.floor:
        mix = f", {population.female_share:.0%} female" if len(sex_mix(population)) > 1 else ""
        found.append(
            f"No hazard may fall below that of the general population (aged {population.age:g} at the start{mix}), "
            "except during follow-up, where the trial's own curve stands."
        )
    if population and population.mortality_ratio != 1:
        found.append(f"The life table's hazards are multiplied by {population.mortality_ratio:g}.")
    for one in analysis.comparators:
        base = one.arm or "the trial's control arm"
        kind = "excess hazard" if one.excess else "hazard"
        found.append(
            f"{one.name} has no patients here, and nothing of it is observed: its {kind} is that of {base} times a "
            f"published ratio of {one.hazard_ratio:g} ({one.lower:g} to {one.upper:g}). That is not a randomised "
            "comparison within this trial."
        )
    if analysis.comparators and any(map(uses_edition_2, priors_of(analysis))):
        found.append("In edition 2 of the learnt forecast, a published ratio goes on after the trial as an arm's does.")
    if population and population.source:
        found.append(population.source)
    return found


def _rows(trial: TrialSummary) -> Iterator[str]:
    if sizes := [f"{arm.effective_patients:.1f} in {arm.name}" for arm in trial.arms if arm.effective_patients]:
        yield (
            f"The patients are weighted, with an effective sample size of {' and '.join(sizes)}. Sampled models scale "
            "the weights to sum to that, and likelihood models use a sandwich covariance."
        )
    if note := origin_note(trial):
        yield f"{note} The method follows Guyot et al. (2012), and the intervals leave out the error of rebuilding."
    if trial.delayed_entry:
        yield "Patients are at risk only from their time of entry."


def _excess(analysis: Analysis) -> Iterator[str]:
    if (names := [model.name for model in analysis.models if model.excess]) and (population := analysis.population):
        whose = "each patient's own age" if analysis.data.age else f"a cohort aged {population.age:g} at the start"
        whose = "the cohort, as given by time" if population.tables[0].by_time else whose
        yield (
            f"These describe the hazard above the general population's, for {whose}, and report the total: "
            f"{quoted(names, most=len(names))}."
        )


def registry_sentences(model: Dpem, control: str) -> Iterator[str]:
    for counts in model.external:
        weight = f", at a weight of {counts.weight:.3g}" * (counts.weight != 1)
        yield (
            f"Registry counts for {counts.arm or control}, from year {min(counts.start):.3g} to year "
            f"{max(counts.stop):.3g}, are fitted with the trial{weight}."
        )
    if model.external and uses_edition_2(model):
        yield "Those of later years update the forecast, for every arm, by as much as they weigh."
    elif model.external and uses_past_trials(model):
        yield "They set the level of every arm's hazard after the trial, and past trials the ratios between arms."
    elif model.external:
        yield "What is said of the years after the trial starts, for the arms fitted with them, where they end."


def describe_belief(model: Dpem) -> str:
    drift = describe_drift(model.drift)
    if is_edition(model.drift, 2):
        return (
            f"a random walk while each arm has enough patients at risk, and then {drift}: the general population's "
            "hazard plus the disease's, for all arms together, updated by the patients who were followed for longer"
        )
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
    arms = [arm.name for arm in results.trial.studied]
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
    yield from registry_sentences(model, arms[0])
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
        arms, follow_up = [arm.name for arm in results.trial.studied], results.trial.follow_up
        rates = {arm: mean_knot_rate(model, follow_up, belief_start(model, arm, arms, follow_up)) for arm in arms}
        each = ", ".join(f"{rate:.3g} a year for '{arm}'" for arm, rate in rates.items())
        rate = each if len(set(rates.values())) > 1 else f"{rates[arms[0]]:.3g} a year"
        return f"Knots follow a Poisson process of {rate}."
    chosen = [
        f"{p.knot_rate:g} for '{fit.arm}'"
        for fit in results.fits
        if fit.model == model.name
        for p in fit.sweep
        if p.chosen
    ]
    swept = ", ".join(f"{rate:g}" for rate in model.knot_rate_sweep)
    return f"Knots follow a Poisson process whose yearly rate was chosen from {swept} by PSIS-LOO: {', '.join(chosen)}."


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
    separate, joint = list[str](), list[str]()
    for model in (model for model in analysis.models if isinstance(model, Baseline)):
        traits = traits_of(model, analysis.horizon)
        if traits.by_likelihood:
            variant = " for the excess hazard" * model.excess + ", with a cured share" * getattr(model, "cure", False)
            (joint if is_joint(model) else separate).append(traits.method + variant)
        else:
            yield traits.method
    if separate:
        yield f"These were fitted to each arm by maximum likelihood: {'; '.join(separate)}."
    if joint:
        yield f"These were fitted to all arms by maximum likelihood, with the arm on the location: {'; '.join(joint)}."
    if separate or joint:
        yield "Their estimates are at the maximum, with intervals simulated from the normal approximation to it."
