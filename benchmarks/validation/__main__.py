"""python -m benchmarks.validation FOLDER: writes the figures of docs/validation.md, given the paper's data."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from matplotlib.figure import Figure
from scipy import stats

from benchmarks import datasets
from benchmarks.documents import DOCS, fill, markdown_table
from benchmarks.validation import calibration, experiments, paper

_LEVEL = 0.01  # for a scenario, over all of its quantities


def calibration_section(scenarios: list[calibration.Scenario], picture: str, seeds: range = range(500)) -> str:
    calibration.replicate(scenarios[0], 0)  # compiles once, before the workers each would
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        ranks = {s: list(workers.map(partial(calibration.replicate, s), seeds, chunksize=10)) for s in scenarios}
    names = max([list(found[0]) for found in ranks.values()], key=len)
    figure = Figure((1.25 * len(names) + 1.6, 0.75 * len(scenarios) + 0.6), layout="constrained")
    rows = []
    band = stats.binom.interval(0.99, len(seeds), 1 / calibration.BINS)
    for line, (scenario, found) in zip(
        figure.subplots(len(scenarios), len(names), squeeze=False), ranks.items(), strict=True
    ):
        counts = calibration.histograms(found)
        p_values = calibration.p_values(found)
        worst = min(p_values, key=p_values.__getitem__)
        adjusted = min(1, p_values[worst] * len(p_values))
        rows.append([scenario.title, worst, f"{adjusted:.2g}"])
        for axes, name in zip(line, names, strict=True):
            axes.set(xticks=[], yticks=[], frame_on=False)
            if name in counts:
                axes.axhspan(*band, color="#E3E8ED", zorder=0)
                axes.bar(
                    range(calibration.BINS),
                    counts[name],
                    0.85,
                    color="#0072B2" if p_values[name] * len(p_values) > _LEVEL else "#D55E00",
                )
            if scenario == scenarios[0]:
                axes.set_title(name.replace(", ", "\n"), fontsize=8)
        line[0].set_ylabel(scenario.title.replace(", ", "\n"), rotation=0, ha="right", va="center", fontsize=8)
    figure.savefig(DOCS / "images" / picture, dpi=90)
    table = markdown_table(["Scenario", "Least uniform quantity", "p × quantities"], rows)
    return f"{table}\n\n![Histograms of ranks](images/{picture})"


SECTIONS = {
    "colon": paper.colon_tables,
    "separate": paper.separate_table,
    "joint": paper.joint_table,
    "mixing": lambda _: experiments.mixing_experiment(),
    "reversible-jump": lambda folder: experiments.reversible_jump_comparison(datasets.colon(folder)),
    "planted": lambda _: calibration_section(calibration.PLANTED, "ranks-planted.png"),
    "calibration": lambda _: calibration_section(calibration.SCENARIOS, "ranks.png"),
    "beyond": lambda _: calibration_section(calibration.BEYOND_THE_PAPER[:-1], "ranks-beyond.png", range(300)),
    # Its size and seeds were fixed before it was run.
    "together": lambda _: calibration_section(
        calibration.BEYOND_THE_PAPER[-1:], "ranks-together.png", range(10_000, 11_000)
    ),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.validation", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds colon.csv and cll8.csv")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, help="write only these sections")
    options = parser.parse_args()
    for section in options.only or SECTIONS:
        fill("validation.md", {section: SECTIONS[section](options.folder)})
