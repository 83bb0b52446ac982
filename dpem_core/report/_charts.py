"""The charts of the trial and of the results."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._endpoints import Words
from dpem_core._errors import years
from dpem_core._interval import Interval
from dpem_core.analysis._analysis import priors_of
from dpem_core.analysis._results import Results
from dpem_core.outcomes._contrasts import hazard_ratio
from dpem_core.outcomes._fit import Fit
from dpem_core.report._chart import GREY, INK, Chart, Panel, Series, arm_colour, log_range, model_style
from dpem_core.report._outside_series import past_studies_series, population_series, registry_series
from dpem_core.report._tables import KAPLAN_MEIER
from dpem_core.trial._summary import ArmSummary, TrialSummary

YEARS, HAZARD = "Years since the start of follow-up", "Hazard, events a year (log scale)"


def curve(label: str, times: Floats, interval: Interval, until: float = np.inf, **style: Any) -> Series:
    shown = slice(0, np.searchsorted(times, until - 1e-9) + 1)
    estimate, lower, upper = (part[shown] for part in interval)
    return Series(label, times[shown], estimate, lower=lower, upper=upper, **style)


def kaplan_meier_series(arm: ArmSummary, label: str = KAPLAN_MEIER, **style: Any) -> Series:
    style = {"colour": INK, "width": 2.0, "band": False, **style}
    return Series(label, arm.times, arm.survival, kind="step", lower=arm.lower, upper=arm.upper, **style)


def survival_axes(
    words: Words, title: str, panels: Sequence[Panel], follow_up: float, until: float, **more: Any
) -> Chart:
    """An empty title is the endpoint's name."""
    label = words.survival.capitalize()
    return Chart(
        title or label, YEARS, label, panels, (0, until), (0, 1.02), percent_y=True, follow_up=follow_up, **more
    )


def hazard_axes(
    title: str, panels: Sequence[Panel], follow_up: float, until: float, y_label: str = HAZARD, **more: Any
) -> Chart:
    """The range holds the central lines, and the bands as far as they do not squash those."""
    shown = [series for panel in panels for series in panel.series if not series.faint]
    centres = [np.asarray(series.y)[np.asarray(series.x) > follow_up / 20] for series in shown]
    # A registry's interval with no deaths lies at zero.
    low, high = log_range([y[y > 1e-6] if one.kind == "marks" else y for one, y in zip(shown, centres, strict=True)])
    banded = [
        part
        for series in shown
        if series.band and series.lower is not None and series.kind != "marks"
        for part in (series.lower, series.upper)
    ]
    y_range = log_range([[low * 1.6, high / 1.6], *banded], low / 5, high * 5)
    return Chart(title, YEARS, y_label, panels, (0, until), y_range, log_y=True, follow_up=follow_up, **more)


def _rebuilt(trial: TrialSummary) -> str:
    names = [arm.name for arm in trial.arms if arm.origin == "rebuilt"]
    return f" (rebuilt: {', '.join(names)})" if names else ""


def _against(trial: TrialSummary, arm: str) -> str:
    return f"{panel_title(trial, arm)} against {panel_title(trial, trial.names[0])}"


def kaplan_meier_chart(trial: TrialSummary, words: Words) -> Chart:
    coloured = [(arm, arm_colour(trial.arms.index(arm))) for arm in trial.studied]
    series = [
        kaplan_meier_series(arm, panel_title(trial, arm.name) or arm.name, colour=colour, width=2.8, band=True)
        for arm, colour in coloured
    ]
    at_risk = [(arm.name, colour, arm.at_risk) for arm, colour in coloured]
    return survival_axes(
        words,
        "Kaplan-Meier estimate" + ", weighted" * any(arm.effective_patients for arm in trial.arms) + _rebuilt(trial),
        [Panel("", series)],
        trial.follow_up,
        trial.follow_up * 1.02,
        risk_times=trial.risk_times,
        at_risk=at_risk,
    )


def _model_curves(results: Results, arm: str, which: int, until: float, banded: Sequence[str] | None) -> list[Series]:
    """Baselines first, so that the DPEMs lie on top."""
    fits = sorted((fit for fit in results.working() if fit.arm == arm), key=lambda fit: "sigma" in fit.parameters)
    banded = default_bands(results) if banded is None else banded
    return [
        curve(
            fit.model,
            curves.times,
            curves.bands[which],
            until,
            band=fit.model in banded,
            **model_style(results.analysis, fit.model),
        )
        for fit in fits
        for curves in [results.curves(fit.model, arm)]
    ]


def default_bands(results: Results) -> list[str]:
    """More than a few bands hide each other."""
    models = results.models()
    chosen = [results.analysis.base_case, *(model.name for model in priors_of(results.analysis))]
    return models if len(models) <= 3 else [model for model in models if model in chosen][:2]


def panel_title(trial: TrialSummary, arm: str) -> str:
    """An arm's name, where there are several or it is not the trial's own."""
    mark = {"rebuilt": " (rebuilt)", "published": " (from a hazard ratio)"}.get(trial.arm(arm).origin, "")
    return arm + mark if len(trial.arms) > 1 or mark else ""


def survival_chart(results: Results, until: float | None = None, banded: Sequence[str] | None = None) -> Chart:
    trial, until = results.trial, until or results.analysis.horizon
    panels = [
        Panel(
            panel_title(trial, arm.name),
            [
                *_model_curves(results, arm.name, 1, until, banded),
                *_outside(results, arm.name, until, of_hazard=False),
                *[kaplan_meier_series(arm)] * (arm in trial.studied),
            ],
            trial.observed_until(arm.name),
        )
        for arm in trial.arms
    ]
    return survival_axes(
        results.words, "", panels, trial.follow_up, until, evidence_ends=results.evidence_ends(results.models())
    )


def _outside(results: Results, arm: str, until: float, of_hazard: bool) -> list[Series]:
    return [*population_series(results, until, of_hazard), *registry_series(results, results.models(), arm, of_hazard)]


def hazard_chart(results: Results, until: float | None = None, banded: Sequence[str] | None = None) -> Chart:
    trial, until = results.trial, until or results.analysis.horizon
    panels = [
        Panel(
            panel_title(trial, arm),
            [
                *past_studies_series(results, results.models(), [arm]),
                *_model_curves(results, arm, 0, until, banded),
                *_outside(results, arm, until, of_hazard=True),
            ],
            trial.observed_until(arm),
        )
        for arm in trial.names
    ]
    return hazard_axes("Hazard", panels, trial.follow_up, until, evidence_ends=results.evidence_ends(results.models()))


def arms_chart(results: Results, model: str, of_hazard: bool = False, beside: str | None = None) -> Chart:
    """One model, with its arms together; and the learnt forecast `beside` it, as far as its evidence goes."""
    trial, horizon = results.trial, results.analysis.horizon
    evidence_ends = results.evidence_ends([model, beside or model])
    series = past_studies_series(results, [model, beside], [arm.name for arm in trial.studied]) if of_hazard else []
    for fit in (fit for fit in results.working() if fit.model in (model, beside)):
        curves = results.curves(fit.model, fit.arm)
        band = curves.bands[not of_hazard]
        colour = arm_colour(trial.names.index(fit.arm))
        if fit.model == model:
            series.append(curve(panel_title(trial, fit.arm) or model, curves.times, band, colour=colour, width=3.2))
            series += registry_series(results, [model], fit.arm, of_hazard, colour)
        else:
            style = {"colour": colour, "width": 2, "dash": "dash", "band": False}
            series.append(curve(fit.model, curves.times, band, evidence_ends or horizon, **style))
    own = replace(results, fits=tuple(fit for fit in results.fits if fit.model == model))
    series += population_series(own, horizon, of_hazard)
    if of_hazard:
        return hazard_axes("Hazard", [Panel("", series)], trial.follow_up, horizon, evidence_ends=evidence_ends)
    panel = Panel("", series + [kaplan_meier_series(arm, width=1.5) for arm in trial.studied])
    return survival_axes(results.words, "", [panel], trial.follow_up, horizon, evidence_ends=evidence_ends)


def point(label: str, row: float, interval: Interval, colour: str, legend: bool = False) -> Series:
    return Series(
        label, [interval.estimate], [row], colour, "points", [interval.lower], [interval.upper], legend=legend
    )


def mean_survival_chart(results: Results) -> Chart:
    trial = results.trial
    models = results.models()
    panels = []
    for arm in trial.names:
        observed = f"To {years(trial.observed_until(arm))}, the observed period"
        series = []
        for fit in (fit for fit in results.working() if fit.arm == arm):
            row, means = models.index(fit.model), results.means(fit)
            series.append(point(observed, row, means.observed, GREY, legend=True))
            colour = model_style(results.analysis, fit.model)["colour"]
            series.append(point(f"To {years(results.analysis.horizon)} (horizon)", row, means.horizon, colour))
        panels.append(Panel(panel_title(trial, arm), series))
    return Chart(
        results.words.mean.capitalize(),
        f"Years (in colour: to {years(results.analysis.horizon)})",
        "",
        panels,
        rows=models,
    )


def gain_chart(results: Results, highlight: str | None = None) -> Chart:
    pairs = results.pairs()
    models = list(dict.fromkeys(fit.model for fit in pairs))

    def gain(fit: Fit) -> Series:
        colour = model_style(results.analysis, fit.model)["colour"] if highlight in (None, fit.model) else GREY
        return point(fit.model, models.index(fit.model), results.life_years_gained(fit.model, fit.arm).years, colour)

    treated = results.trial.names[1:]
    panels = [Panel(_against(results.trial, arm), [gain(fit) for fit in pairs if fit.arm == arm]) for arm in treated]
    gained = results.words.gained.capitalize()
    return Chart(
        gained,
        f"{gained} to {years(results.analysis.horizon)}",
        "",
        panels,
        x_rule=0,
        rows=models,
    )


def hazard_ratio_chart(results: Results, banded: Sequence[str] | None = None) -> Chart:
    control, *treated = results.trial.names
    banded = default_bands(results) if banded is None else banded

    def ratio(fit: Fit) -> Series:
        arms = results.curves(fit.model, fit.arm), results.curves(fit.model, control)
        times = arms[1].times[1:]
        interval = results.remembered(("ratio", fit.model, fit.arm), lambda: hazard_ratio(*arms, times))
        return curve(fit.model, times, interval, band=fit.model in banded, **model_style(results.analysis, fit.model))

    panels = [
        Panel(
            _against(results.trial, arm),
            [ratio(fit) for fit in results.pairs() if fit.arm == arm],
            results.trial.observed_until(arm, control),
        )
        for arm in treated
    ]
    label = "Hazard ratio (log scale)"
    return hazard_axes(
        "Implied hazard ratio",
        panels,
        results.trial.follow_up,
        results.analysis.horizon,
        label,
        y_rule=1,
        evidence_ends=results.evidence_ends(results.models()),
    )
