"""Giving each of some points its own near partner among others."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from dpem_core._arrays import Floats, Integers

_BLOCK = 48


def matched(wanted: Floats, offered: Floats, rng: np.random.Generator, passes: int, start: Integers | None) -> Integers:
    """For each row of `wanted`, a different row of `offered`, with a small total squared distance.

    The exact assignment is cubic. So each pass solves it within blocks of neighbours, which are cut afresh each time.
    """
    order = start
    for _ in range(passes):
        turn = np.linalg.qr(rng.standard_normal((wanted.shape[1],) * 2))[0]
        if order is None:
            order = np.empty(len(wanted), np.int64)
            order[np.concatenate(_blocks(wanted))] = np.concatenate(_blocks(offered))
        for block in _blocks((wanted + offered[order]) @ turn):
            rows = order[block]
            order[block] = rows[linear_sum_assignment(wanted[block] @ offered[rows].T, maximize=True)[1]]
    assert order is not None
    return order


def _blocks(points: Floats) -> list[Integers]:
    """By halving along each axis in turn."""
    blocks, axis = [np.arange(len(points))], 0
    while len(blocks[-1]) > _BLOCK:
        ordered = [block[np.argsort(points[block, axis % points.shape[1]])] for block in blocks]
        blocks, axis = (
            [half for block in ordered for half in (block[: len(block) // 2], block[len(block) // 2 :])],
            axis + 1,
        )
    return blocks
