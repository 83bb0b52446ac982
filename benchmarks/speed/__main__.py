"""python -m benchmarks.speed: runs the speed benchmarks, and writes their figures into docs/performance.md."""

import argparse
from pathlib import Path

from benchmarks import datasets
from benchmarks.documents import fill, renew_rows
from benchmarks.speed.measures import BENCHMARKS, bias_table

names = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
parser.add_argument(
    "--data", type=Path, help="the folder with the paper's colon.csv; without it, a like sample is used"
)
parser.add_argument("--only", nargs="+", choices=names, help="run only these, and keep the other rows")
options = parser.parse_args()

colon, rows = datasets.colon(options.data), []
for name in options.only or names:
    for row in names[name](colon):
        print(*row, sep=" | ", flush=True)
        rows.append(row)
    renew_rows("performance.md", "speed", ["Work", "Target", "Measured"], rows)
if not options.only:
    fill("performance.md", {"bias": bias_table(colon)})
