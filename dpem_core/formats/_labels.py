"""Categories: arms, endpoints and categorical covariates."""

import re

import numpy as np

from dpem_core._arrays import Integers
from dpem_core._errors import quoted
from dpem_core.formats._table import Column


def canonical(text: str) -> str:
    """A whole number in one spelling, so that 1, 1.0 and '1,00' are one code."""
    whole = re.fullmatch(r"(?:'|=\")?\+?0*(\d+)(?:[.,]0{1,2}|[.,]0{4,}|\.000)?(?:[eE]\+?0+)?\"?", text)
    return whole[1] if whole else text


def categories(column: Column, notes: list[str]) -> tuple[list[str], Integers]:
    """The labels in natural order, and each row's index among them. Case or a full stop makes no new one."""
    texts = [canonical(text) for text in column.texts()]
    counts = np.bincount(column.codes)
    spellings: dict[str, dict[str, int]] = {}
    for text, count in zip(texts, counts, strict=True):
        group = spellings.setdefault(_folded(text), {})
        group[text] = group.get(text, 0) + count
    order = {folded: index for index, folded in enumerate(sorted(spellings, key=_natural))}
    labels = [max(sorted(spellings[folded]), key=spellings[folded].__getitem__) for folded in order]
    notes += [
        f"In '{column.name}', {quoted(sorted(group))} were read as one."
        for group in spellings.values()
        if len(group) > 1
    ][:5]
    return labels, np.array([order[_folded(text)] for text in texts])[column.codes]


def find_label(wanted: str, labels: list[str]) -> int | None:
    folded = _folded(canonical(wanted))
    return next((index for index, label in enumerate(labels) if _folded(label) == folded), None)


def _folded(text: str) -> str:
    return text.casefold().rstrip(".")


def _natural(text: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text)]
