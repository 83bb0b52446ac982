"""The charts and tables of an elicitation meeting."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from dpem_core._endpoints import Words
from dpem_core._errors import years
from dpem_core.elicitation._judgements import pooled_cdf, pooled_quantiles
from dpem_core.elicitation._record import (
    POINT_LABELS,
    Elicitation,
    Judgement,
    Match,
    Topic,
    agreed_judgement,
    five_points,
    standing_judgements,
    topic_of,
)
from dpem_core.outcomes._curves import Curves
from dpem_core.report._chart import INK, Chart, Panel, Series, arm_colour
from dpem_core.report._charts import curve, hazard_axes, survival_axes
from dpem_core.report._listing import Heading, Listing
from dpem_core.report._tables import landmarks

_PATHS = 12
_FEEDBACK = 0.05, 0.25, 0.5, 0.75, 0.95
_POOL = "Linear pool"


def prior_charts(curves: Curves, follow_up: float, colour: str, words: Words) -> tuple[Chart, Chart]:
    """The hazard with a few of its paths, and survival."""
    times = curves.times
    hazard, survival = curves.bands
    paths = [
        Series("Simulated paths", times, np.exp(np.clip(path.astype(float), -50, 50)), colour, width=1, faint=True)
        for path in curves.log_hazard[:_PATHS]
    ]
    hazard_panel = Panel("", [*paths, curve("Median, with 95% band", times, hazard, colour=colour, width=3.2)])
    survival_panel = Panel("", [curve("Mean, with 95% band", times, survival, colour=colour, width=3.2)])
    return (
        hazard_axes("Hazard, belief alone", [hazard_panel], follow_up, times[-1]),
        survival_axes(words, f"{words.survival.capitalize()}, belief alone", [survival_panel], follow_up, times[-1]),
    )


def preview_table(curves: dict[str, Curves], times: list[float], words: Words) -> Listing:
    horizon = next(iter(curves.values())).times[-1]
    times = [time for time in times if time <= horizon]
    rows = [[name, *landmarks(one, times), one.mean_survival(horizon).interval()] for name, one in curves.items()]
    headings = [Heading(""), *(Heading(f"At {years(time)}", ".0%") for time in times)]
    return Listing(
        f"{words.survival.capitalize()}, with 95% intervals",
        [*headings, Heading(f"Mean to {years(horizon)}", ".1f")],
        rows,
    )


def _distributions(meeting: Elicitation, topic: Topic) -> list[tuple[str, list[Judgement], dict[str, Any]]]:
    standing = standing_judgements(meeting, topic)
    agreed = agreed_judgement(meeting, topic)
    found: list[tuple[str, list[Judgement], dict[str, Any]]] = [
        (name, [judgement], {"colour": arm_colour(at), "width": 2})
        for at, (name, judgement) in enumerate(standing.items())
    ]
    if len(standing) > 1:
        found.append((_POOL, list(standing.values()), {"colour": INK, "dash": "dash"}))
    return [*found, ("Consensus", [agreed], {"colour": INK, "width": 4})] if agreed else found


def judgements_chart(meeting: Elicitation, topic: Topic, words: Words) -> Chart:
    distributions = _distributions(meeting, topic)
    ends = [end for _, judgements, _ in distributions for one in judgements for end in (one.lower, one.upper)]
    edges = np.linspace(max(min(ends) - 0.05, -1 if topic.against else 0), min(max(ends) + 0.05, 1), 161)
    series = [
        Series(name, (edges[:-1] + edges[1:]) / 2, np.diff(pooled_cdf(judgements, edges)) / np.diff(edges), **style)
        for name, judgements, style in distributions
    ]
    title = f"Judgements of {topic.what(words)}"
    label = topic.what(words).removeprefix("the ").capitalize()
    return Chart(title, label, "Probability density", [Panel("", series)], percent_x=True)


def feedback_table(meeting: Elicitation, topic: Topic) -> Listing:
    names = "1 in 20 below", "Lower quartile", "Median", "Upper quartile", "1 in 20 above"
    rows = [[name, *pooled_quantiles(judgements, _FEEDBACK)] for name, judgements, _ in _distributions(meeting, topic)]
    headings = [Heading("Distribution"), *(Heading(name, ".1%") for name in names)]
    return Listing(
        "Feedback: what the fitted distributions imply",
        headings,
        rows,
        "Read the outer values back. If they surprise, revise.",
    )


def match_table(matches: Sequence[Match], words: Words) -> Listing:
    rows = [
        [topic_of(m).who, m.year, what, *values]
        for m in matches
        for what, values in (("Wanted", m.wanted), ("Achieved", m.achieved))
    ]
    headings = [
        Heading("Arm"),
        Heading("Year", "g"),
        Heading(""),
        *(Heading(n.capitalize(), ".1%") for n in POINT_LABELS[1:4]),
    ]
    return Listing(f"{words.survival.capitalize()}: the consensus against the prior, given the trial", headings, rows)


def when(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def record_table(meeting: Elicitation, words: Words) -> Listing:
    """Every entry in the order made, revised ones too."""
    rows = []
    for entries in (meeting.judgements, meeting.consensus):
        latest = {(one.expert, topic_of(one)): one for one in entries}
        for one in entries:
            marks = ["blind"] * one.blind + ["revised later"] * (latest[one.expert, topic_of(one)] is not one)
            low, *quartiles, high = (f"{100 * point:.3g}%" for point in five_points(one))
            made = when(one.made) + (f" ({', '.join(marks)})" if marks else "")
            rows.append(
                [one.expert, topic_of(one).who, one.year, ", ".join(quartiles), f"{low} to {high}", made, one.reason]
            )
    headings = [
        Heading("Who"),
        Heading("Arm"),
        Heading("Year", "g"),
        *map(Heading, ("Quartiles", "Limits", "When", "Why")),
    ]
    return Listing(f"Judgements of {words.survival}", headings, rows)
