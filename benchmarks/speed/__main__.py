"""python -m benchmarks.speed: runs the speed benchmarks, and writes their figures into docs/performance.md."""

import argparse
from pathlib import Path

from benchmarks import datasets
from benchmarks.documents import fill, hardware, markdown_table
from benchmarks.speed.measures import BENCHMARKS, bias_table

names = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
parser.add_argument(
    "--data", type=Path, help="the folder with the paper's colon.csv; without it, a like sample is used"
)
parser.add_argument("--only", nargs="+", choices=names, help="run only these, and leave the docs alone")
options = parser.parse_args()

colon, rows = datasets.colon(options.data), []
for name in options.only or names:
    for row in names[name](colon):
        print(*row, sep=" | ", flush=True)
        rows.append(row)
if not options.only:
    source = "the paper's 191 patients" if options.data else "191 patients drawn from the full trial"
    table = markdown_table(["Work", "Target", "Measured"], rows)
    fill(
        "performance.md",
        {"speed": f"Measured on {hardware()}. 'Colon' is {source}.\n\n{table}", "bias": bias_table(colon)},
    )
