"""The charts that test a fit: of the data's own hazard, the sampler, sensitivity and back-tests."""

import numpy as np

from dpem_core._endpoints import Words
from dpem_core._errors import years
from dpem_core._interval import Interval
from dpem_core.analysis._analysis import Analysis
from dpem_core.analysis._results import Results
from dpem_core.analysis._scenarios import Swing, outcomes, swings
from dpem_core.analysis._studies import Backtest, Sensitivity, chance_difference
from dpem_core.data._survival import SurvivalData, of_arm
from dpem_core.outcomes._fit import Fit
from dpem_core.report._chart import INK, Chart, Panel, Series, arm_colour, log_range, model_style
from dpem_core.report._charts import curve, hazard_axes, survival_axes
from dpem_core.trial._hazard_checks import smoothed_hazard
from dpem_core.trial._summary import TrialSummary

_TRACE_POINTS = 400


def smoothed_hazard_chart(data: SurvivalData) -> Chart:
    series = [
        curve(arm, *smoothed_hazard(of_arm(data, arm)), colour=arm_colour(index)) for index, arm in enumerate(data.arms)
    ]
    return hazard_axes("Smoothed hazard in the trial", [Panel("", series)], data.follow_up, data.follow_up * 1.02)


def log_cumulative_hazard_chart(trial: TrialSummary) -> Chart:
    series = []
    for index, arm in ((index, arm) for index, arm in enumerate(trial.arms) if arm in trial.studied):
        times, survival = np.array(arm.times), np.array(arm.survival)
        shown = (times > 0) & (survival > 0) & (survival < 1)
        series.append(Series(arm.name, times[shown], -np.log(survival[shown]), arm_colour(index), "step"))
    return Chart(
        "Log-cumulative hazard",
        "Years (log scale)",
        "Cumulative hazard (log scale)",
        [Panel("", series)],
        log_range([[trial.follow_up], *(one.x for one in series)], ceiling=200),
        log_range([one.y for one in series], floor=1e-7),
        log_x=True,
        log_y=True,
        follow_up=trial.follow_up,
    )


def trace_charts(results: Results, fit: Fit) -> list[Chart]:
    assert fit.sampling is not None and fit.curves is not None
    horizon, follow_up = results.analysis.horizon, results.trial.follow_up
    traces = {
        f"{results.words.mean.capitalize()} to {years(horizon)}": ("Years", fit.curves.mean_survival(horizon).draws),
        f"Log hazard at {years(follow_up)}": ("Log of events a year", np.log(fit.curves.hazard(follow_up).draws)),
    }
    for name, title in (("sigma", "Step size σ"), ("smoothing_sd", "Smoothing sd")):
        if name in fit.parameters and np.ptp(fit.parameters[name]):
            traces[title] = "Log-hazard units", fit.parameters[name]
    charts = []
    for title, (unit, values) in traces.items():
        chains = values.reshape(fit.sampling.chains, -1)
        shown = np.arange(0, chains.shape[1], max(1, chains.shape[1] // _TRACE_POINTS))
        series = [
            Series(f"Chain {at + 1}", shown + 1, chain[shown], arm_colour(at), width=0.8, legend=False)
            for at, chain in enumerate(chains)
        ]
        charts.append(Chart(title, "Draw, with a colour for each chain", unit, [Panel("", series)]))
    return charts


def sweep_chart(analysis: Analysis, fit: Fit) -> Chart:
    panels = [
        Panel(
            f"Knots a year: {point.knot_rate:g}" + " (chosen)" * point.chosen,
            [
                curve(
                    fit.model,
                    np.array(point.times),
                    Interval(*np.array(point.hazard)),
                    legend=False,
                    **model_style(analysis, fit.model),
                )
            ],
        )
        for point in fit.sweep
    ]
    return hazard_axes("Hazard at each knot rate", panels, fit.sweep[0].times[-1], fit.sweep[0].times[-1] * 1.02)


def tornado_chart(study: Sensitivity, arm: str, of_gain: bool, results: Results) -> Chart:
    """The structural choices stand beside the prior's settings."""
    outcome, model = "life_years_gained" if of_gain else "mean_survival", study.basis.models[0].name
    pairs = [
        Swing(
            f"{low.setting} ({low.value}, {high.value})",
            (getattr(low, outcome).get(arm, (np.nan,))[0], getattr(high, outcome).get(arm, (np.nan,))[0]),
        )
        for low, high in zip(study.variants[::2], study.variants[1::2], strict=True)
    ]
    if model in results.whole_models() and arm in results.trial.names:
        pairs += swings(results, model, arm, of_gain)
    base, margin = getattr(study.base, outcome)[arm][0], chance_difference(study, arm, of_gain)
    return _tornado(pairs, base, margin, of_gain, results, arm * (len(study.base.mean_survival) > 1))


def structural_tornado(results: Results, model: str, arm: str) -> Chart:
    """Of the choices that need no refit."""
    of_gain, base = len(results.trial.arms) > 1, outcomes(results, model, arm)[0].plain.estimate
    return _tornado(swings(results, model, arm, of_gain), base, 0, of_gain, results, arm * of_gain)


def _tornado(pairs: list[Swing], base: float, margin: float, of_gain: bool, results: Results, arm: str) -> Chart:
    what = f"{results.words.outcome(of_gain).capitalize()} to {years(results.analysis.horizon)}"
    label = what + ", in years" * (not of_gain) + " (shaded: within simulation error)" * bool(margin)
    return tornado(pairs, base, f"{what}: {arm}" if arm else what, label, margin)


def tornado(pairs: list[Swing], base: float, title: str, label: str, margin: float = 0) -> Chart:
    pairs.sort(key=lambda pair: -np.ptp([base, *pair[1]]))
    rows = np.arange(len(pairs))
    series = [
        Series(name, [values[side] for _, values in pairs], rows + offset, arm_colour(side), "bars")
        for side, (name, offset) in enumerate(
            [("Setting lowered, or first choice", -0.18), ("Setting raised, or second choice", 0.18)]
        )
    ]
    band = (base - margin, base + margin) if margin else None
    return Chart(title, label, "", [Panel("", series)], x_rule=base, x_band=band, rows=[name for name, _ in pairs])


def backtest_chart(study: Backtest, analysis: Analysis, words: Words) -> Chart:
    panels = [
        Panel(
            arm if len(study.observed_survival) > 1 else "",
            [
                *(
                    Series(s.model, study.times, s.survival, **model_style(analysis, s.model))
                    for s in study.scores
                    if s.arm == arm and s.survival
                ),
                Series("Kaplan-Meier, with the held-back years", study.times, observed, INK, "step"),
            ],
        )
        for arm, observed in study.observed_survival.items()
    ]
    return survival_axes(words, "Back-test", panels, study.cut, study.until)
