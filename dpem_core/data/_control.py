"""Which arm is the control, when nobody has said."""

import re
from collections.abc import Sequence

from dpem_core.formats import _names
from dpem_core.formats._labels import find_label

# These mark a control whatever else is given with it; the next only if nothing is.
_SURE = {"placebo", "pbo", "plc", "sham", "control", "ctrl", "comparator", "kontrolle", "kontrollarm", "controle"}
_BACKGROUND = {
    "obs",
    "observation",
    "soc",
    "standard",
    "bsc",
    "supportive",
    "usual",
    "none",
    "no",
    "false",
    "untreated",
}
_ZERO = re.compile(r"(?:^|[^\d.,])0(?![.,]?\d)")
_JOINS = re.compile(r"[+&]|\b(?:plus|with|and)\b", re.IGNORECASE)
_ALONE = {"alone", "only", "mono", "monotherapy"}


def likely_control(labels: list[str], levels: Sequence[str]) -> tuple[int, str]:
    """Its index, and the reason. `levels` is the order of categories that the file declares."""
    parts = [[part for part in _JOINS.split(label) if part.strip()] for label in labels]
    words = [set(_names.words(label)) - _ALONE for label in labels]
    shared = set.intersection(*words)
    declared = [index for level in levels if (index := find_label(level, labels)) is not None]

    def is_background(part: str) -> bool:
        return bool((set(_names.words(part)) - shared) & _BACKGROUND or _ZERO.search(part))

    def is_added_to(index: int) -> bool:
        return any(words[index] < words[other] and len(parts[other]) > 1 for other in range(len(labels)))

    arms = range(len(labels))
    for likely, reason in (
        ([at for at in arms if (words[at] - shared) & _SURE], "from its name"),
        ([at for at in arms if parts[at] and all(map(is_background, parts[at]))], "from its name"),
        ([at for at in arms if is_added_to(at)], "since another arm adds to it"),
    ):
        if likely:
            return min(likely, key=lambda at: (at not in declared[:1], len(labels[at]))), reason
    if declared:
        return declared[0], "as the file's first level, which R and Stata take for the reference"
    return 0, "only because it sorts first. If it is not, set 'control'"
