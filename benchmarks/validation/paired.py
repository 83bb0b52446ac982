"""python -m benchmarks.validation.paired FOLDER: how two endpoints' estimates correlate within follow-up.

It takes each CSV file that has both for the same patients, and rewrites docs/validation.md.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.documents import fill
from dpem_core._arrays import Floats
from dpem_core.appraisal._draws import ASSUMED

_RESAMPLES, _STILL_AT_RISK = 2_000, 0.1


def resampled_means(time: Floats, event: Floats, counts: Floats, until: float) -> Floats:
    """The Kaplan-Meier mean of each resample. `counts` is [resample, patient]."""
    order = np.lexsort((-event, time))
    counts = counts[:, order]
    at_risk = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
    survival = np.cumprod(1 - counts * event[order] / np.maximum(at_risk, 1), axis=1)
    edges = np.minimum(np.append(time[order], until), until)
    return edges[0] + survival @ np.diff(edges)


def arm_correlation(rows: pd.DataFrame, unit: str, rng: np.random.Generator) -> float:
    counts = rng.multinomial(len(rows), np.full(len(rows), 1 / len(rows)), _RESAMPLES).astype(float)
    until = float(rows[f"os_{unit}"].quantile(1 - _STILL_AT_RISK))
    columns = [(rows[f"{end}_{unit}"].to_numpy(), rows[f"{end}_event"].to_numpy()) for end in ("pfs", "os")]
    free, alive = (resampled_means(time, event, counts, until) for time, event in columns)
    return float(np.corrcoef(free, alive)[0, 1])


def main(folder: Path) -> None:
    found, rng = {}, np.random.default_rng(0)
    for path in sorted(folder.glob("*.csv")):
        rows = pd.read_csv(path)
        for unit in (unit for unit in ("years", "weeks") if {f"pfs_{unit}", f"os_{unit}"} <= set(rows)):
            arms = rows.groupby("arm" if "arm" in rows else np.zeros(len(rows)))
            found[path.stem] = float(np.mean([arm_correlation(own, unit, rng) for _, own in arms]))
    if not found:
        raise SystemExit("No file there has the columns pfs_years, pfs_event, os_years and os_event.")
    mean = round(float(np.mean(list(found.values()))), 2)
    each = ", ".join(f"{name} {value:.2f}" for name, value in found.items())
    fill("validation.md", {"paired": f"Within follow-up, the mean is **{mean:.2f}**: {each}."})
    if mean != ASSUMED.within:
        raise SystemExit(f"Set ASSUMED.within in dpem_core/appraisal/_draws.py to {mean}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.validation.paired", description=__doc__)
    parser.add_argument("folder", type=Path)
    main(parser.parse_args().folder)
