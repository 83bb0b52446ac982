"""The example trials. assets/README.md gives their sources and licences."""

import csv
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from dpem_core._assets import ASSETS
from dpem_core._endpoints import Endpoint
from dpem_core.data._options import DataOptions


class Example(NamedTuple):
    """Each is of early cancer, and has no checkpoint inhibitor."""

    title: str
    description: str
    options: DataOptions
    age: float  # the patients' mean
    female_share: float
    more_endpoints: tuple[str, ...] = ()


EXAMPLES = {
    "colon": Example(
        "Colon cancer trial",
        "929 patients in three arms, followed to recurrence (Moertel et al. 1990, from the R package survival).",
        DataOptions(
            example="colon",
            time="recurrence_days",
            event="recurrence",
            unit="days",
            arm="treatment",
            control="Obs",
            cut=3,
        ),
        age=60,
        female_share=0.48,
    ),
    "colon_both": Example(
        "Colon cancer trial",
        "929 patients in three arms, followed to death, and to recurrence or death "
        "(Moertel et al. 1990, from the R package survival).",
        DataOptions(
            example="colon_both",
            endpoint="OS",
            id="patient",
            time="days",
            event="event",
            unit="days",
            arm="treatment",
            control="Obs",
            cut=3,
        ),
        age=60,
        female_share=0.48,
        more_endpoints=("RFS",),
    ),
    "gbsg2": Example(
        "Breast cancer trial (GBSG2)",
        "686 patients with or without hormone therapy, followed to recurrence or death "
        "(Schumacher et al. 1994, from lifelines).",
        DataOptions(
            example="gbsg2", time="time", event="cens", event_value=("1",), unit="days", arm="horTh", control="Control"
        ),
        age=53,
        female_share=1,
    ),
}
OFFERED = "colon_both", "gbsg2"  # by the dashboard


def _colon_by_endpoint() -> bytes:
    """The source censors recurrence at a death that comes without one. Here that death is the event."""
    header, *patients = csv.reader((ASSETS / "colon.csv").read_text(encoding="utf-8").splitlines())
    rows = [["patient", "treatment", "endpoint", "days", "event", *header[5:]]]
    for number, (arm, free_days, recurred, days, died, *others) in enumerate(patients, 1):
        ended = recurred == "1" or (died == "1" and free_days == days)
        rows += [[str(number), arm, "OS", days, died, *others]]
        rows += [[str(number), arm, "RFS", free_days, str(int(ended)), *others]]
    return "".join(",".join(row) + "\n" for row in rows).encode()


def example_content(name: str) -> bytes:
    if name == "colon":
        return (ASSETS / "colon.csv").read_bytes()
    if name == "colon_both":
        return _colon_by_endpoint()
    # The file that lifelines.datasets.load_gbsg2 reads, found without the seconds that importing lifelines takes.
    lifelines = find_spec("lifelines")
    assert lifelines is not None and lifelines.origin is not None
    content = (Path(lifelines.origin).parent / "datasets" / "gbsg2.csv").read_bytes()
    return content.replace(b"\nno,", b"\nControl,").replace(b"\nyes,", b"\nHormone therapy,")


def with_example_defaults(options: DataOptions) -> DataOptions:
    """An example named without its columns gets the usual ones, and its whole follow-up unless it is cut."""
    if not options.example or options.time or options.start or options.event:
        return options
    given = {name: value for name, value in options if value}
    return EXAMPLES[options.example].options.replace(**{"cut": None, **given})


def example_endpoint(options: DataOptions) -> Endpoint | None:
    if not options.example:
        return None
    if options.example == "colon_both":
        return "overall" if (options.endpoint or "").upper() == "OS" else "progression"
    if options.event == EXAMPLES[options.example].options.event:
        return "progression"
    return "overall" if options.event == "death" else None
