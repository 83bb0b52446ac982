"""The metric P in which the PDMP moves: the precision of the levels under the pilot likelihood and a random walk.

In coordinates whitened by P the posterior is close to a standard normal for any number of patients, and the dynamics
are the paper's. P is tridiagonal, so all that follows is one or two passes over the segments. Weights add when
segments merge, so that P with a step held at zero is exactly P of the model without that knot: sticking relies on it.
"""

import math

import numpy as np

from dpem_core._arrays import Records
from dpem_core._compile import Record, inner
from dpem_core.sampler._potential import first_precision
from dpem_core.sampler._segments import own_weight


@inner
def factorise(segments: Records, state: Record) -> None:
    """Write P as a backward recursion: level = carry · next level + noise of `variance`.

    `from_left` and `from_right` are the precisions that the segments on each side lend to a level.
    """
    step_precision = 1 / (state.sigma * state.sigma)
    left = 0.0
    right = 0.0
    for index in range(state.size):
        segment = segments[index]
        segment.from_left = first_precision(segment) if segment.first else left
        known = segment.from_left + own_weight(segments, index)
        link = 0.0 if segments[index + 1].first else step_precision
        segment.variance = 1 / (known + link)
        segment.carry = link * segment.variance
        left = known * segment.carry

        # The backward pass shares the loop, so that the two chains of divisions overlap.
        mirror = state.size - 1 - index
        segments[mirror].from_right = right
        known = right + own_weight(segments, mirror)
        right = 0.0 if segments[mirror].first else known * step_precision / (known + step_precision)


@inner
def solve(segments: Records, size: int) -> float:
    """Replace `work` by P⁻¹·work, and return workᵀ·P⁻¹·work."""
    passed, squared_norm = 0.0, 0.0
    for index in range(size):
        segment = segments[index]
        total = segment.work + passed
        segment.work = total * segment.variance
        squared_norm += total * segment.work
        passed = total * segment.carry
    following = 0.0
    for index in range(size - 1, -1, -1):
        following = segments[index].work = segments[index].work + segments[index].carry * following
    return squared_norm


@inner
def draw_velocity(segments: Records, size: int, rng: np.random.Generator) -> None:
    """A velocity uniform on the unit sphere of the metric."""
    following, squared_norm = 0.0, 0.0
    for index in range(size - 1, -1, -1):
        segment, noise = segments[index], rng.standard_normal()
        following = segment.velocity = noise * math.sqrt(segment.variance) + segment.carry * following
        squared_norm += noise * noise
    scale = 1 / math.sqrt(squared_norm)
    for index in range(size):
        segments[index].velocity *= scale


@inner
def step_sd(segments: Records, index: int, weight_after: float, sigma: float) -> float:
    """The sd under P of the step at a new knot in this segment, where the pilot has `weight_after` left."""
    segment = segments[index]
    weight_before = segment.weight - weight_after
    left = segment.from_left + weight_before
    right = segment.from_right + own_weight(segments, index) - weight_before
    return 1 / math.sqrt(1 / (sigma * sigma) + left * right / (left + right))
