"""python -m benchmarks.validation.tracing: traces and rebuilds figures of known patients.

It writes their accuracy into docs/validation.md, and needs R.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np

from benchmarks.documents import fill, hardware, markdown_table
from benchmarks.validation.figures import Drawn, Style, draw, known_trial, varied_style
from benchmarks.validation.panels import LINES, Panel, draw_panel, varied_panel
from dpem_core._errors import InputError
from dpem_core.data._options import DataOptions
from dpem_core.data._survival import SurvivalData, of_arm
from dpem_core.figures._axes import Axes
from dpem_core.figures._picture import Picture, read_page, read_picture
from dpem_core.figures._rebuilt_arms import rebuilt_alone
from dpem_core.figures._trace import Trace, trace
from dpem_core.figures._tracing import Figure, TracedArm, Tracing, published
from dpem_core.trial._cox import cox
from dpem_core.trial._kaplan_meier import at_risk, kaplan_meier

FIGURES = 60
LIMITS = 0.01, 0.05, 0.03
_SHAKE = 0.5  # pixels, at most, in marking an axis


class Errors(NamedTuple):
    """The first two are shares, in the worse arm."""

    mean_survival: float
    events: float
    hazard_ratio: float
    seconds: float

    @property
    def within(self) -> list[bool]:
        return [error <= limit for error, limit in zip(self[:3], LIMITS, strict=True)]


def clicks(data: SurvivalData, axes: Axes) -> list[tuple[float, float]]:
    """On each curve, where the two are furthest apart."""
    curves = [kaplan_meier(of_arm(data, arm)) for arm in data.arms]
    times = np.linspace(0.15, 0.75, 40) * min(curve.times[-1] for curve in curves)
    at = times[np.argmax(np.abs(curves[0].at(times) - curves[1].at(times)))]
    return [(float(axes.column(at)), float(axes.row(curve.at(at)))) for curve in curves]


def opened(drawn: Drawn, style: Style | Panel) -> tuple[Picture, Axes]:
    if style.kind != "pdf":
        return read_picture(drawn.content), drawn.axes
    picture = read_page(drawn.content, 1)[0]
    (left, right, *times), (bottom, top, *shares), (height, width, _) = *drawn.axes, picture.pixels.shape
    return picture, Axes((left * width, right * width, *times), (bottom * height, top * height, *shares))  # type: ignore[arg-type]


def errors(data: SurvivalData, style: Style, seed: int) -> Errors:
    """With numbers at risk every six months, and no total of events."""
    drawn = draw(data, style)
    picture, exact = opened(drawn, style)
    shake = np.random.default_rng(seed).uniform(-_SHAKE, _SHAKE, 4)
    left, right, bottom, top = np.add([*exact.across[:2], *exact.down[:2]], shake)
    marks = (left, bottom), (right, bottom), (left, bottom), (left, top)
    axes = Axes((left, right, 0, drawn.end), (bottom, top, 0, 1))
    figure = Figure(
        picture, Tracing(title="Figure", marks=marks, values=(0, drawn.end, 0, 100), unit="months", every=6)
    )
    arms, seconds = [], 0.0
    for name, click in zip(data.arms, clicks(data, exact), strict=True):
        started = time.process_time()
        points = trace(picture, axes, click).points
        seconds = max(seconds, time.process_time() - started)
        printed = " ".join(f"{count:.0f}" for count in at_risk(of_arm(data, name), np.arange(0, drawn.end + 1, 6)))
        arms.append(published(figure, TracedArm(name=name, points=points, at_risk=printed)))
    rebuilt = rebuilt_alone(DataOptions(rebuilt=tuple(arms), control="Control"))
    pairs = [(of_arm(data, name), of_arm(rebuilt, name)) for name in data.arms]
    until = min(known.follow_up for known, _ in pairs)
    means = [
        12 * kaplan_meier(new).mean_survival(until / 12)[0] / kaplan_meier(old).mean_survival(until)[0]
        for old, new in pairs
    ]
    events = [new.event.sum() / old.event.sum() for old, new in pairs]
    ratios = [cox(one).ratios["Treated"].estimate for one in (data, rebuilt)]
    return Errors(
        max(abs(one - 1) for one in means), max(abs(one - 1) for one in events), abs(np.diff(ratios)[0]), seconds
    )


class Verdict(NamedTuple):
    right: bool
    doubted: bool  # or refused
    found: Trace | None


def panel_verdicts(data: SurvivalData, panel: Panel) -> list[Verdict]:
    """A right trace is within 2% of the plot's height for 98% of its length. Its end is within 2% across, 4% up."""
    picture, printed = opened(drawn := draw_panel(data, panel), panel)
    axes, verdicts = printed.of_incidence() if panel.incidence else printed, []
    for name, click in zip(data.arms, clicks(data, axes), strict=True):
        try:
            found = trace(picture, printed, click)
        except InputError:
            verdicts.append(Verdict(False, True, None))
            continue
        curve, points = kaplan_meier(of_arm(data, name)), np.array(found.points)
        times, survival = axes.time(points[:, 0]), np.append(1, axes.survival(points[:, 1]))
        grid = np.linspace(0, min(times[-1], curve.times[-1]), 500)
        off = np.abs(survival[np.searchsorted(times, grid)] - curve.at(grid)) > 0.02 * np.ptp(panel.shown)
        right = off.mean() < 0.02 and abs(times[-1] - curve.times[-1]) < 0.02 * drawn.end
        right &= abs(survival[-1] - curve.survival[-1]) < 0.04 * np.ptp(panel.shown)
        verdicts.append(Verdict(bool(right and found.incidence == panel.incidence), bool(found.doubts), found))
    return verdicts


def panels_section(first: int) -> str:
    counts = {lines: np.zeros(4, int) for lines in LINES}
    for number in range(first, first + FIGURES):
        panel = varied_panel(number)
        for right, doubted, _ in panel_verdicts(known_trial(number), panel):
            counts[panel.lines][2 * (not right) + (doubted == right)] += 1
    rows = [[lines.capitalize(), *map(str, found)] for lines, found in counts.items()]
    headings = ["Lines", "Right", "Right, but doubted", "Wrong, and doubted or refused", "Wrong, with no doubt"]
    return markdown_table(headings, [*rows, ["**All**", *map(str, np.sum([*counts.values()], axis=0))]])


def _row(label: str, found: list[Errors]) -> list[str]:
    within, medians = np.array([one.within for one in found]), np.median(found, axis=0)
    cells = [
        f"{count} (median {median:{form}})"
        for count, median, form in zip(within.sum(axis=0), medians, (".1%", ".1%", ".3f"), strict=False)
    ]
    return [label, str(len(found)), *cells, str(within.all(axis=1).sum())]


def accuracy_section(first: int) -> str:
    found = {}
    for number in range(first, first + FIGURES):
        style = varied_style(number, "R" if number % 2 else "matplotlib")
        try:
            found[style] = errors(known_trial(number), style, number)
        except InputError as error:
            print(number, error)
            found[style] = Errors(np.inf, np.inf, np.inf, 0)
        if not all(found[style].within):
            print(number, style, found[style], flush=True)
    groups = {
        "**All**": lambda style: True,
        "matplotlib": lambda style: style.program == "matplotlib",
        "R": lambda style: style.program == "R",
        "JPEG": lambda style: style.kind == "jpeg",
        "With 95% bands or lines": lambda style: style.bands,
        "Under 900 pixels wide": lambda style: style.width < 900,
    }
    rows = [_row(label, [one for style, one in found.items() if holds(style)]) for label, holds in groups.items()]
    headings = [
        "Figures",
        "Number",
        "Mean survival within 1%",
        "Events within 5%",
        "Hazard ratio within 0.03",
        "All three",
    ]
    seconds = [one.seconds for one in found.values()]
    speed = f"A trace took {np.median(seconds):.1f} s of processor time, and at most {max(seconds):.1f} s, "
    speed += f"on {hardware()}."
    return f"{markdown_table(headings, rows)}\n\n{speed}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.validation.tracing", description=__doc__)
    parser.add_argument("--develop", action="store_true", help="use other figures, and leave the docs alone")
    if parser.parse_args().develop:
        print(accuracy_section(0), panels_section(0), sep="\n\n")
    else:
        fill("validation.md", {"tracing": accuracy_section(1_000), "panels": panels_section(1_000)})
