"""Kaplan-Meier figures drawn from known patients, in the styles of matplotlib and of R."""

import io
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from dpem_core._arrays import Floats
from dpem_core.data._survival import SurvivalData, of_arm
from dpem_core.figures._axes import Axes
from dpem_core.trial._kaplan_meier import kaplan_meier

_COLOURS = [("#1f77b4", "#ff7f0e"), ("#f8766d", "#00bfc4"), ("#00008b", "#8b0000"), ("#000000", "#df536b")]
_R_SCRIPT = """
a <- commandArgs(TRUE); d <- read.csv("trial.csv"); width <- as.numeric(a[1]); end <- as.numeric(a[2])
png("figure.png", width, round(0.7 * width), res = width / 7, type = "cairo")
plot(survival::survfit(survival::Surv(time, event) ~ arm, d), col = a[3:4], lwd = as.numeric(a[5]), xlim = c(0, end),
     mark.time = a[6] == "True", conf.int = a[7] == "True", xlab = "Months", ylab = "Survival")
legend("topright", c("Control", "Treated"), col = a[3:4], lwd = 2)
cat(grconvertX(c(0, end), "user", "device"), grconvertY(c(0, 1), "user", "device"), "\\n"); invisible(dev.off())
"""


class Style(NamedTuple):
    program: str  # matplotlib or R
    width: int
    kind: str  # png, jpeg or pdf
    colours: tuple[str, str]
    line: float
    ticks: bool
    bands: bool
    grid: bool


class Drawn(NamedTuple):
    content: bytes
    axes: Axes  # for a PDF, as shares of the page
    end: float


def varied_style(number: int, program: str) -> Style:
    rng = np.random.default_rng([number, 1])
    ticks, bands, grid = (bool(flag) for flag in rng.random(3) < (0.7, 0.4, 0.4))
    kind = "jpeg" if number % 3 == 0 else "png"
    colours = _COLOURS[rng.integers(len(_COLOURS))]
    return Style(program, int(rng.integers(600, 1501)), kind, colours, rng.uniform(1.2, 2.2), ticks, bands, grid)


def known_trial(number: int) -> SurvivalData:
    """Two arms, in months, with staggered entry and some loss. Their shapes differ, so some cross."""
    rng = np.random.default_rng([number, 2])
    size, median = int(rng.integers(60, 450)), rng.uniform(10, 45)
    arm = np.repeat([0, 1], size)
    shapes, scales = rng.uniform(0.8, 1.5, 2), median * np.array([1.3, 1.3 * rng.uniform(0.9, 1.9)])
    time = scales[arm] * rng.weibull(shapes[arm])
    end = rng.uniform(30, 60)
    followed = np.minimum(rng.uniform(rng.uniform(0.3, 0.8) * end, end, 2 * size), rng.exponential(300, 2 * size))
    return SurvivalData(np.minimum(time, followed), time < followed, arm, ("Control", "Treated"))


def draw(data: SurvivalData, style: Style) -> Drawn:
    end = 6 * float(np.ceil(data.follow_up / 6))
    content, across, down = (_with_r if style.program == "R" else _with_matplotlib)(data, style, end)
    if style.kind == "jpeg":
        output = io.BytesIO()
        Image.open(io.BytesIO(content)).convert("RGB").save(output, "JPEG", quality=75)
        content = output.getvalue()
    return Drawn(content, Axes((across[0], across[1], 0, end), (down[0], down[1], 0, 1)), end)


def _with_matplotlib(data: SurvivalData, style: Style, end: float) -> tuple[bytes, Floats, Floats]:
    figure = Figure((7, 4.9), dpi=style.width / 7)
    axes = figure.add_axes((0.1, 0.12, 0.86, 0.82), xlim=(-0.03 * end, end), ylim=(0, 1.04), xlabel="Months")
    if style.grid:
        axes.set(facecolor="#ebebeb", axisbelow=True)
        axes.grid(color="white")
        axes.axhline(0.5, color="grey", linestyle="--", linewidth=0.8)
    for name, colour in zip(data.arms, style.colours, strict=True):
        curve = kaplan_meier(part := of_arm(data, name))
        axes.step(curve.times, curve.survival, where="post", color=colour, linewidth=style.line, label=name)
        if style.ticks:
            axes.plot(censored := part.time[~part.event], curve.at(censored), "+", color=colour, markersize=7)
        if style.bands:
            axes.fill_between(curve.times, curve.lower, curve.upper, step="post", color=colour, alpha=0.2, linewidth=0)
    axes.legend(loc="upper right" if style.grid else "lower left")
    output = io.BytesIO()
    figure.savefig(output, format="pdf" if style.kind == "pdf" else "png")
    corners, size = axes.transData.transform([(0, 0), (end, 1)]), figure.bbox.size
    across, down = corners[:, 0], np.floor(size[1] + 1e-6) - corners[:, 1]
    return (
        (output.getvalue(), across / size[0], down / size[1])
        if style.kind == "pdf"
        else (output.getvalue(), across, down)
    )


def _with_r(data: SurvivalData, style: Style, end: float) -> tuple[bytes, Floats, Floats]:
    with tempfile.TemporaryDirectory() as folder:
        rows = np.column_stack([data.time, data.event, data.arm])
        np.savetxt(Path(folder, "trial.csv"), rows, "%.9g", ",", header="time,event,arm", comments="")
        Path(folder, "draw.R").write_text(_R_SCRIPT)
        settings = map(str, (style.width, end, *style.colours, style.line, style.ticks, style.bands))
        done = subprocess.run(["Rscript", "draw.R", *settings], cwd=folder, capture_output=True, text=True, check=True)
        places = np.array(done.stdout.split(), float)
        return Path(folder, "figure.png").read_bytes(), places[:2], places[2:]
