"""A continuous covariate as a few dozen values, so that patients fall into few groups."""

from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats

BANDS = 24
_ROUNDS = 60


class Bands(NamedTuple):
    edges: Floats
    means: Floats

    def of(self, values: Floats) -> Floats:
        return self.means[np.searchsorted(self.edges, values)]


def find_bands(values: Floats) -> Bands:
    """The bands that lose least variance, by Lloyd's method: under half of one per cent, for a normal covariate."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= BANDS:
        return Bands((distinct[:-1] + distinct[1:]) / 2, distinct)
    patients = np.append(0, np.cumsum(counts))
    totals = np.append(0, np.cumsum(counts * distinct))
    # The best bands are about evenly spaced in the cube root of the density, which makes a close start.
    points = np.unique(np.quantile(values, np.linspace(0, 1, 201)))
    spacing = np.append(0, np.cumsum(np.diff(points) ** (2 / 3)))
    edges = np.interp(np.arange(1, BANDS) / BANDS * spacing[-1], spacing, points)
    for _ in range(_ROUNDS):
        cuts = np.unique([0, *np.searchsorted(distinct, edges, side="right"), len(distinct)])
        means = np.diff(totals[cuts]) / np.diff(patients[cuts])
        edges = (means[:-1] + means[1:]) / 2
    return Bands(edges, means)
