"""Panels as journals print them: in black and grey, with labels, tables and rules close to the curves."""

import io
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.validation.figures import Drawn
from dpem_core.data._survival import SurvivalData, of_arm
from dpem_core.figures._axes import Axes
from dpem_core.trial._kaplan_meier import at_risk, kaplan_meier

LINES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "black and grey": ({"color": "black"}, {"color": "0.55"}),
    "two greys": ({"color": "0.65"}, {"color": "0.3"}),
    "solid and dashed": ({"color": "black"}, {"color": "black", "linestyle": "--"}),
    "dotted and solid": ({"color": "black", "linestyle": ":"}, {"color": "black"}),
    "both black": ({"color": "black"}, {"color": "black"}),
    "colours": ({"color": "#00468b"}, {"color": "#ed0000", "linestyle": "--"}),
}
CLUTTER = ("labels", "side table", "legend", "medians", "grid")


class Panel(NamedTuple):
    lines: str
    clutter: str = ""
    width: int = 1_100
    kind: str = "png"
    ticks: bool = True
    frame: bool = False
    incidence: bool = False
    shown: tuple[float, float] = (0, 1)  # the upright axis


def varied_panel(number: int) -> Panel:
    rng = np.random.default_rng([number, 3])
    ticks, frame, jpeg, incidence = (bool(flag) for flag in rng.random(4) < (0.6, 0.4, 0.33, 0.2))
    lines, clutter = list(LINES)[number % len(LINES)], CLUTTER[number % len(CLUTTER)]
    return Panel(lines, clutter, int(rng.integers(800, 1801)), "jpeg" if jpeg else "png", ticks, frame, incidence)


def draw_panel(data: SurvivalData, panel: Panel) -> Drawn:
    end = 6 * float(np.ceil(data.follow_up / 6)) + 6 * (panel.clutter in ("labels", "legend"))
    figure = Figure((8, 5), dpi=panel.width / 8)
    axes = figure.add_axes((0.14, 0.25, 0.64, 0.7), xlim=(0, end), ylim=panel.shown, xlabel="Months")
    axes.set_xticks(times := np.arange(0, end + 1, 6))
    axes.spines[["top", "right"]].set_visible(panel.frame)

    def printed(survival: Any) -> Any:
        return 1 - survival if panel.incidence else survival

    tails = []
    for index, (name, line) in enumerate(zip(data.arms, LINES[panel.lines], strict=True)):
        curve = kaplan_meier(part := of_arm(data, name))
        axes.step(curve.times, printed(curve.survival), where="post", linewidth=1.4, label=name, **line)
        if panel.ticks:
            censored = part.time[~part.event]
            axes.plot(censored, printed(curve.at(censored)), "|", color=line["color"], markersize=5)
        tails.append((curve.times[-1], printed(curve.survival[-1])))
        if panel.clutter == "labels":
            axes.text(tails[-1][0] + 0.012 * end, tails[-1][1], f"{name} group", va="center", color=line["color"])
        if panel.clutter == "medians" and curve.survival[-1] < 0.5:
            median = curve.times[np.argmax(curve.survival <= 0.5)]
            axes.plot([0, median, median], [0.5, 0.5, 0], "k--", linewidth=0.8)
        under: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "y": -0.22 - 0.06 * index, "size": 9}
        axes.text(-0.06 * end, s=name, ha="right", **under)
        for time, count in zip(times, at_risk(part, times), strict=True):
            axes.text(time, s=f"{count:,.0f}", ha="center", **under)
    level, span = tails[0][1], np.ptp(panel.shown)
    if panel.clutter == "side table":
        for row, words in enumerate(["Events  Median", "112/240   14.2", "131/238   11.9"]):
            axes.text(1.03 * end, level + span * (0.02 - 0.07 * row), words)
        for rule in (0.08, 0, -0.14):
            axes.plot([1.02 * end, 1.3 * end], [level + span * rule] * 2, "k", linewidth=1, clip_on=False)
    elif panel.clutter == "legend":
        corner = max(time for time, _ in tails) + 0.005 * end, min(height for _, height in tails)
        axes.legend(loc="upper left", bbox_to_anchor=corner, bbox_transform=axes.transData, frameon=False)
    elif panel.clutter == "grid":
        axes.grid(color="0.8")
        axes.set_axisbelow(True)
        axes.axhline(0.5, color="black", linewidth=0.8, zorder=1)
    output = io.BytesIO()
    figure.savefig(output, format="pdf" if panel.kind == "pdf" else "png")
    if panel.kind == "jpeg":
        Image.open(io.BytesIO(output.getvalue())).convert("RGB").save(output := io.BytesIO(), "JPEG", quality=70)
    corners, size = axes.transData.transform([(0, panel.shown[0]), (end, panel.shown[1])]), figure.bbox.size
    across, down = corners[:, 0], np.floor(size[1] + 1e-6) - corners[:, 1]
    if panel.kind == "pdf":
        across, down = across / size[0], down / size[1]
    return Drawn(output.getvalue(), Axes((across[0], across[1], 0, end), (down[0], down[1], *panel.shown)), end)
