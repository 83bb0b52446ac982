"""A quadratic approximation to the log likelihood, about a pilot curve from warm-up.

For a segment at level a it is pull·a + events·a − weight·a²/2. It shapes the sampler's moves and never its target,
so a poor pilot costs speed and nothing else.
"""

import numpy as np

from dpem_core._arrays import Floats

CELLS = 256


def pilot_grid(follow_up: float) -> Floats:
    return np.linspace(0, follow_up, CELLS + 1)


def pilot_totals(levels: Floats, values: Floats, exposure: Floats, other_events: Floats) -> Floats:
    """Weight and pull from each grid point on, given levels [process, cell] and exposure [group, cell].

    `other_events`, also [group, cell], are those that the segments' own totals leave out.
    """
    expected = np.exp(np.minimum(values.T @ levels, 50)) * exposure
    weight = np.maximum(values**2 @ expected, 0)
    pull = levels * weight - values @ (expected - other_events)
    totals = np.zeros((len(levels), CELLS + 1, 2))
    totals[:, :-1] = np.cumsum(np.stack([weight, pull], axis=-1)[:, ::-1], axis=1)[:, ::-1]
    return totals
