"""Which arm is the control, when nobody has said."""

import re
from collections.abc import Sequence

from dpem_core.formats import _names
from dpem_core.formats._labels import find_label

# These mark a control whatever else is given with it; the next only if nothing is.
_SURE = {
    "placebo",
    "pbo",
    "plc",
    "sham",
    "control",
    "ctrl",
    "comparator",
    "reference",
    "ref",
    "kontrolle",
    "kontrollarm",
    "controle",
}
_BACKGROUND = {
    "obs",
    "observation",
    "soc",
    "standard",
    "bsc",
    "supportive",
    "usual",
    "none",
    "false",
    "untreated",
}
_FILLERS = {"of", "care", "best", "treatment", "therapy", "arm", "group", "chemotherapy"}
_ZERO = re.compile(r"(?:^|[^\d.,])0(?![.,]?\d)")
_JOINS = re.compile(r"[+&]|\b(?:plus|with|and)\b", re.IGNORECASE)
_ALONE = {"alone", "only", "mono", "monotherapy"}


def likely_control(labels: list[str], levels: Sequence[str]) -> tuple[int, str]:
    """Its index, and the reason, which is empty for a guess. `levels` is the order that the file declares."""
    parts = [[part for part in _JOINS.split(label) if part.strip()] for label in labels]
    words = [set(_names.words(label)) - _ALONE for label in labels]
    shared = set.intersection(*words)
    declared = [index for level in levels if (index := find_label(level, labels)) is not None]

    def is_background(part: str) -> bool:
        """All of it, and not one word, as in 'Drug (no steroid)'."""
        own = [word for word in _names.words(part) if word not in shared | _FILLERS | _ALONE]
        is_named = own and ({"".join(own)} <= _BACKGROUND or set(own) <= _BACKGROUND or own[0] in ("no", "without"))
        return bool(is_named or _ZERO.search(part))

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
    return 0, ""
