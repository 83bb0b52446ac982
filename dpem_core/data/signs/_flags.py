"""Signs that some rows are not meant to be analysed."""

import re
from collections.abc import Iterator

import numpy as np

from dpem_core.data._doubts import Doubt
from dpem_core.data.signs._look import Look
from dpem_core.formats import _names
from dpem_core.formats._labels import categories

_ANALYSIS_FLAG = re.compile(r"anl\d+fl")
_SET_FLAG = re.compile(r"(m?itt|fas|rand|eff)\w{0,2}fl|m?itt|fas|included?|eligible|evaluable|st")
_OTHER_SET_FLAG = re.compile(r"(saf|pprot|pps?)fl")
_YES = {"y", "yes", "1", "true"}


def flag_doubts(look: Look, notes: list[str]) -> Iterator[Doubt]:
    """ADaM marks the rows to analyse, and the patients in each analysis set. Stata's mark is '_st'."""
    set_chosen = any(
        _SET_FLAG.fullmatch(key) or _OTHER_SET_FLAG.fullmatch(key)
        for key in (_names.key(name) for name, _ in look.options.where)
    )
    for column in (column for column in look.unused if 1 < len(column.cells) <= 4):
        key = _names.key(column.name)
        labels, codes = categories(column, [])
        yes = [at for at, label in enumerate(labels) if label.casefold() in _YES]
        if len(yes) != 1 or (key == "st" and column.name != "_st"):
            continue
        mark = labels[yes[0]]
        outside = f"'{column.name}' is not '{mark}' on {np.sum(codes != yes[0]):,} of {len(codes):,} rows"
        if _ANALYSIS_FLAG.fullmatch(key) or (_SET_FLAG.fullmatch(key) and not set_chosen):
            answers = {"read only the flagged rows": {"where": {column.name: mark}}}
            yield Doubt(column.name, f"{outside}, which marks them as outside the analysis.", answers, "read them all")
        elif _OTHER_SET_FLAG.fullmatch(key) and not set_chosen:
            notes.append(f"{outside}. They were kept, as for intention to treat; 'where' can leave them out.")


def hidden_doubts(look: Look) -> Iterator[Doubt]:
    if (hidden := np.isin(look.table.lines, look.table.hidden)).any():
        problem = (
            f"The sheet hides {look.table.where(hidden)}, as a filter does, but they are read like the rest. To leave "
            "them out, choose rows with 'where', or delete them."
        )
        yield Doubt("hidden", problem, {}, "read the hidden rows too")
