"""python -m benchmarks.validation.case_study FOLDER: writes the case study of docs/evidence.md.

FOLDER holds survextrap's cetux files.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import dpem_core as dpem
from benchmarks.documents import DOCS, fill, markdown_table
from dpem_core.analysis._run import run_analysis
from dpem_core.report._charts import arms_chart
from dpem_core.report._listing import written
from dpem_core.report._matplotlib import image

HORIZON = 40


def case_study(folder: Path) -> str:
    data = dpem.read_data(folder / "cetux.csv", time="years", event="d", arm="treat")
    population: Any = {"path": folder / "cetux_bh.csv", "unit": "years"}
    registry = [{"path": folder / "cetux_seer.csv", "unit": "years"}]
    steps: dict[str, dict[str, Any]] = {
        "The trial alone": {},
        "With the registry": {"external": registry},
        "With the registry and population mortality": {"external": registry, "excess": True},
    }
    models = tuple(dpem.Dpem(name=name, **settings) for name, settings in steps.items())
    results = run_analysis(dpem.Analysis(horizon=HORIZON, population=population, model=models), data)
    rows = []
    for name in steps:
        curves = results.curves(name, "Control")
        mean, (at_20, at_40) = (
            curves.mean_survival(HORIZON).interval(),
            (curves.survival(t).interval() for t in (20, 40)),
        )
        rows.append(
            [name, written(mean), f"{mean.upper - mean.lower:.1f}", written(at_20, ".1%"), written(at_40, ".1%")]
        )
    control = replace(results, fits=tuple(fit for fit in results.fits if fit.arm == "Control"))
    (DOCS / "images" / "registry.png").write_bytes(image(arms_chart(control, name, of_hazard=True), "png"))
    headings = ["Evidence", f"Mean survival to {HORIZON} years", "Its width", "Alive at 20 years", "At 40 years"]
    return f"{markdown_table(headings, rows)}\n\n![The control arm's hazard, with all three](images/registry.png)"


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.validation.case_study", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds cetux.csv, cetux_seer.csv and cetux_bh.csv")
    fill("evidence.md", {"case-study": case_study(parser.parse_args().folder)})
