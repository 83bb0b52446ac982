"""Every doubt about a reading, in the order in which a page asks."""

from collections.abc import Collection, Iterator

from dpem_core.data._doubts import Doubt
from dpem_core.data.signs._coding import coding_doubts
from dpem_core.data.signs._entry import entry_doubts, start_doubts
from dpem_core.data.signs._flags import flag_doubts, hidden_doubts
from dpem_core.data.signs._look import Look
from dpem_core.data.signs._pairing import pairing_doubts
from dpem_core.data.signs._repeats import repeat_doubts
from dpem_core.data.signs._units import unit_doubts
from dpem_core.data.signs._weights import count_doubts, weight_doubts


def doubts(look: Look, found: Collection[str], notes: list[str]) -> Iterator[Doubt]:
    """One for each column: the first explains it."""
    doubted = set()
    for doubt in _every_doubt(look, found, notes):
        if doubt.about not in doubted:
            doubted.add(doubt.about)
            yield doubt


def _every_doubt(look: Look, found: Collection[str], notes: list[str]) -> Iterator[Doubt]:
    yield from repeat_doubts(look, notes)
    yield from pairing_doubts(look.sample, found)
    yield from flag_doubts(look, notes)
    yield from hidden_doubts(look)
    yield from start_doubts(look.sample)
    yield from count_doubts(look.sample)
    yield from entry_doubts(look.sample)
    yield from weight_doubts(look.sample, notes)
    yield from coding_doubts(look.sample)
    yield from unit_doubts(look.sample)
