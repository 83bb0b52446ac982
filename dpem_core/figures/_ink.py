"""Sorting a plot's ink: the clicked line's own; what may hide it; and what is only text, rules or paper."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core._errors import InputError
from dpem_core.figures._axes import Axes

FAINTEST = 40  # of 255: anything paler is paper
INKED = 0.3  # of a line's strength
_TOUCHING = np.ones((3, 3), bool)


class Ink(NamedTuple):
    """Each is by row and column."""

    own: Floats  # how far a pixel is the clicked line's
    other: Floats  # how far it is ink that may lie over that line
    passable: Flags  # on either, or between two dashes
    gap: int  # half of the widest gap that the line has by design

    def upside_down(self) -> "Ink":
        return Ink(self.own[::-1], self.other[::-1], self.passable[::-1], self.gap)


def time_axis_end(pixels: NDArray[np.uint8], axes: Axes) -> tuple[float, bool]:
    """The column at which the axis's line stops, or infinity if none is drawn; and whether a frame stands there."""
    (left, right), (top, bottom) = (sorted(max(round(at), 0) for at in one[:2]) for one in axes)
    dark = pixels.min(axis=2) < 255 - 1.5 * FAINTEST
    below = dark[max(bottom - axes.reach, 0) : bottom + round(0.3 * axes.height), left + 1 :]
    runs = np.argmin(np.pad(below, ((0, 0), (0, 1))), axis=1)
    ruled = np.flatnonzero(runs >= right - left - axes.reach)
    if not ruled.size:
        return np.inf, False
    end = left + 1 + int(runs[ruled[0] : ruled[0] + axes.reach].max())
    upright = dark[top:bottom, end - axes.reach : end].any(axis=1)
    return end, bool(upright.size and upright.mean() > 0.97)


def sorted_ink(pixels: NDArray[np.uint8], top: int, row: int, column: int, axes: Axes) -> tuple[Ink, int, int]:
    """And the line's row and column at the click. `pixels` start at time 0, and at the picture's row `top`."""
    reach, width = axes.reach, max(axes.width, column)
    ink, size = 255 - pixels.astype(np.float32), 4 * reach + 1
    # A band is wider than a line, so an opening leaves the band, and taking that away leaves the lines.
    ground = scipy.ndimage.grey_opening(ink, (size, size, 1))
    amount = np.linalg.norm(ink - ground, axis=2)
    row, column = _onto_the_line(amount, row, column, reach)
    own, strong = _likeness(ink - ground, ground, amount, row, column, reach)
    other = np.clip(amount / 150, 0, 1)
    inked = (own > INKED) | (other > INKED)
    rules = _rules(inked, 0.9 * width, reach) | _rules(inked.T, 0.9 * axes.height, reach).T
    rules |= _pointers(inked & ~rules, axes, top)
    if rules[row, column]:  # a curve may be all but level
        rules[max(row - reach, 0) : row + reach + 1] &= own[max(row - reach, 0) : row + reach + 1] < INKED
    rules &= ~(closed((own > INKED) & ~rules, reach // 2 + 1) & (own > INKED))  # where the line crosses one
    own, other = own * ~rules, other * np.where(rules, 0.5 * strong, 1)  # a pale grid line hides nothing
    inked &= ~rules | strong

    parts, count = scipy.ndimage.label(own > INKED, _TOUCHING)
    heights, widths = extents(parts)
    unlike = _is_text(parts, count, reach)
    gap = 1
    if _is_dashed(inked & ~rules, (own > INKED) & ~unlike[parts], row, column, reach):
        unlike |= (widths > width / 3) | ((widths > 12 * reach) & (heights < reach))
        unlike[parts[row, column]] = False
        gap = _dash_gap((parts > 0) & ~unlike[parts], row, column, width, reach)
    unlike[[0, parts[row, column]]] = False
    own = own * ~scipy.ndimage.binary_dilation(unlike[parts], _TOUCHING)
    passable = scipy.ndimage.maximum_filter(own > INKED, 2 * gap + 1) | scipy.ndimage.maximum_filter(inked, 3)
    return Ink(own, other, passable, gap), row, column


def closed(flags: Flags, gap: int) -> Flags:
    """With gaps of up to twice this filled."""
    return scipy.ndimage.minimum_filter(scipy.ndimage.maximum_filter(flags, 2 * gap + 1), 2 * gap + 1)


def extents(parts: Integers) -> tuple[Integers, Integers]:
    """The height and width of each labelled part, by its label."""
    sizes = [[side.stop - side.start for side in box] for box in scipy.ndimage.find_objects(parts)]
    heights, widths = np.array([[0, 0], *sizes]).T
    return heights, widths


def _onto_the_line(amount: Floats, row: int, column: int, reach: int) -> tuple[int, int]:
    """The strongest ink near a click, which may have fallen between two dashes."""
    rows, columns = (
        np.arange(max(at - reach, 0), min(at + reach + 1, size))
        for at, size in zip((row, column), amount.shape, strict=True)
    )
    near = amount[np.ix_(rows, columns)]
    if near.max() < FAINTEST:
        raise InputError("There is no line at that click. Zoom in, and click on the curve itself.")
    distance = np.abs(rows - row)[:, None] + 2 * np.abs(columns - column)
    down, across = np.unravel_index(np.argmax(near / (1 + 0.1 * distance)), near.shape)
    return int(rows[down]), int(columns[across])


def _likeness(lines: Floats, ground: Floats, amount: Floats, row: int, column: int, reach: int) -> tuple[Floats, Flags]:
    """How far each pixel is of the clicked colour, and whether it is dark enough to hide that."""
    around = np.s_[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
    near, strength = lines[around], amount[around]
    alike = near @ lines[row, column] > 0.97 * strength * amount[row, column]
    core = alike & (strength >= 0.85 * strength[alike].max())
    colour = np.median(near[core], axis=0) + ground[row, column]

    towards = colour - ground
    length = np.maximum(np.linalg.norm(towards, axis=2), FAINTEST)
    share = np.einsum("ijk,ijk->ij", lines, towards) / length**2
    astray = np.sqrt(np.maximum(amount**2 - (share * length) ** 2, 0)) / (amount + 25)
    # JPEG bleaches a thin line's colour, so the limit is a share of the way to grey, if the line is not grey itself.
    from_grey = np.sqrt(max(1 - colour.sum() ** 2 / 3 / (colour @ colour), 0))
    own = np.clip(np.minimum(share, 2.4 - share), 0, 1) * np.exp(-((astray / max(0.6 * from_grey, 0.1)) ** 4))
    # A black line's blurred edge is grey, so greys are told apart by the darkest pixel across the line.
    darkest = scipy.ndimage.maximum_filter(share, 3)
    if from_grey < 0.15:
        across = own[max(row - reach, 0) : row + reach + 1, max(column - 3 * reach, 0) : column + 3 * reach].sum(axis=0)
        sure = np.clip(np.quantile(across[across >= min(across.max(), 0.5)], 0.3) / 2, 0.5, 1)  # a thin line varies
        own *= np.interp(darkest, [0.65 * sure, 0.8 * sure, 1.25 / sure, 1.4 / sure], [0, 1, 1, 0])
    return own, darkest > 0.7


def _rules(inked: Flags, length: float, reach: int) -> Flags:
    """Level lines, whole or dashed, of this length or more: axes, frames and grids."""
    rules = np.zeros_like(inked)
    for row in np.flatnonzero(inked.sum(axis=1) > length / 3):
        joined = closed(inked[row], reach)
        runs = scipy.ndimage.label(joined)[0]
        rules[row] = joined & (np.bincount(runs) > length)[runs]
    return rules


def _pointers(inked: Flags, axes: Axes, top: int) -> Flags:
    """Level lines out from the upright axis, such as mark a median. A curve leaves that axis only at 0 or 100%."""
    level = _rules(inked, 0.12 * axes.width, axes.reach)
    from_the_ends = np.abs(top + np.arange(len(inked))[:, None] - axes.row(np.array([0.0, 1.0]))).min(axis=1)
    outward = np.logical_and.accumulate(level[:, 2 * axes.reach :], axis=1)
    outward = np.pad(outward, ((0, 0), (inked.shape[1] - outward.shape[1], 0)))
    return outward & (from_the_ends > 0.2 * axes.height)[:, None]


def _is_text(parts: Integers, count: int, reach: int) -> Flags:
    """By label. A curve crosses a column once, and most letters twice; the rest stand in a line with those."""
    heights, widths = extents(parts)
    crossings = np.bincount(parts[1:][parts[1:] != parts[:-1]], minlength=count + 1)
    small = heights < 8 * reach
    letters = small & (crossings > 1.4 * widths) & (heights > reach) & (widths > 2)
    letters[0] = False
    lines = scipy.ndimage.maximum_filter(letters[parts], (reach + 1, 6 * reach + 1))
    inside = np.bincount(parts[lines], minlength=count + 1) > 0.5 * np.bincount(parts.ravel(), minlength=count + 1)
    return letters | (small & inside & (widths < 6 * reach) & (heights > reach))


def _is_dashed(inked: Flags, own: Flags, row: int, column: int, reach: int) -> bool:
    """Whether much of the line near the click is in short pieces that touch no other ink."""
    pieces = scipy.ndimage.label(inked, _TOUCHING)[0]
    short = np.maximum(*extents(pieces)) < 16 * reach
    if short[pieces[row, column]]:
        return True
    window = np.s_[max(row - 2 * reach, 0) : row + 2 * reach, max(column - 8 * reach, 0) : column + 8 * reach]
    return bool(own[window].any() and short[pieces[window][own[window]]].mean() > 0.5)


def _dash_gap(dashes: Flags, row: int, column: int, width: float, reach: int) -> int:
    """Half of the gap that must be bridged to make a long line of the clicked dash, with some to spare."""
    for gap in range(1, 2 * reach):
        joined = scipy.ndimage.label(scipy.ndimage.maximum_filter(dashes, 2 * gap + 1), _TOUCHING)[0]
        if (joined == joined[row, column]).any(axis=0).sum() > width / 4:
            break
    return gap + 2 + gap // 3
