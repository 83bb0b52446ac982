"""The example trials. assets/README.md gives their sources and licences."""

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


def example_content(name: str) -> bytes:
    if name == "colon":
        return (ASSETS / "colon.csv").read_bytes()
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
    if options.event == EXAMPLES[options.example].options.event:
        return "progression"
    return "overall" if options.event == "death" else None
