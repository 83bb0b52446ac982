"""Why a trace may not be the curve. The rebuilt patients are compared with the trace, and so cannot show this."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core.figures._axes import Axes, Point

Kind = Literal["bare", "hidden", "meets", "goes on", "outside", "lettering"]
_SENTENCES: dict[Kind, str] = {
    "bare": "There is no ink beneath the trace {stretch}.",
    "hidden": "The trace runs under other ink {stretch}, where its own line cannot be seen.",
    "meets": "A line like this one meets the trace {stretch}, and the trace may have changed lines there.",
    "goes on": "The trace ends at time {first:.3g}, but a line goes on from near there.",
    "outside": "The trace runs past the end of the time axis, {stretch}.",
    "lettering": "The trace may have run into a label, {stretch}.",
}
INCIDENCE = (
    "The curve rises, so it was read as cumulative incidence, and survival as one minus it. That is wrong if the "
    "figure allows for competing events."
)


class TraceDoubt(NamedTuple):
    kind: Kind
    first: float  # columns
    last: float

    def sentence(self, axes: Axes) -> str:
        first, last = (max(float(axes.time(column)), 0) for column in (self.first, self.last))
        brief = self.last - self.first < 2 * axes.reach
        stretch = f"at time {first:.3g}" if brief else f"from time {first:.3g} to {last:.3g}"
        return _SENTENCES[self.kind].format(stretch=stretch, first=first)


def stretches(kind: Kind, flags: Flags, columns: Floats | Integers, longer_than: float) -> Iterator[TraceDoubt]:
    """A doubt for each long run of flags, which are a pixel apart along the trace."""
    for start, stop in np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2):
        if stop - start > longer_than:
            yield TraceDoubt(kind, float(columns[start]), float(columns[stop - 1]))


def shared_tail(first: Sequence[Point], second: Sequence[Point], axes: Axes) -> float | None:
    """The time from which two traces are one line, if they end as one."""
    one, two = np.array(first), np.array(second)
    if abs(one[-1, 0] - two[-1, 0]) > 2 * axes.reach:
        return None
    columns = np.arange(float(axes.column(0.0)), min(one[-1, 0], two[-1, 0]))
    rows = [points[np.maximum(np.searchsorted(points[:, 0], columns) - 1, 0), 1] for points in (one, two)]
    apart = np.abs(rows[0] - rows[1]) > axes.reach / 2
    # Two traces of one line may take a drop a column apart.
    lasting = np.flatnonzero(apart[2:] & apart[1:-1] & apart[:-2])
    together = columns[lasting[-1] + 3 :] if lasting.size else columns
    return max(float(axes.time(together[0])), 0) if len(together) > 3 * axes.reach else None
