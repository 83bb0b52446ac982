"""Following a Kaplan-Meier curve through a picture, from one click on it.

The curve is the path from survival 1 at time 0, through the click, that only goes right and down, and keeps most to the
clicked line's ink. It runs on under whatever crosses it, and stops at bare paper. Cumulative incidence is the same path
in the picture turned upside down.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core._errors import InputError
from dpem_core.figures._axes import Axes, Box, Point
from dpem_core.figures._drawn_line import drawn_line
from dpem_core.figures._ink import INKED, Ink, closed, extents, sorted_ink, time_axis_end
from dpem_core.figures._picture import Picture
from dpem_core.figures._trace_doubts import TraceDoubt, stretches

_OFF_THE_LINE, _UNDER_OTHER_INK = 0.4, 0.33  # what a step costs, and how much of that other ink gives back
_ON_PAPER, _BARRED = 2.0, 1e4  # a step with no ink: on the way to the click, which must be reached; and after it
_NO_CURVE = "No curve runs to that click from time 0, falling from 100% or rising from 0. Check the axes."


class Trace(NamedTuple):
    points: tuple[Point, ...]  # in pixels: the foot of each drop, and the curve's end
    incidence: bool
    doubts: tuple[TraceDoubt, ...]


def trace(picture: Picture, axes: Axes, click: Point, crop: Box | None = None) -> Trace:
    """`axes` have the values that are printed, whichever way the curve runs."""
    axes.check()
    corners, rises, doubts = drawn_line(picture, axes, click) or _painted_line(picture, axes, click, crop)
    axes = axes.of_incidence() if rises else axes
    survival = np.minimum.accumulate(np.clip(axes.survival(corners[:, 1]), 0, 1))
    kept = np.diff(survival, prepend=1) < -1e-9
    kept[-1] = True
    points = np.column_stack([np.maximum.accumulate(corners[:, 0]), axes.row(survival)])[kept].round(3)
    return Trace(tuple(map(tuple, points.tolist())), rises, tuple(doubts))


def _painted_line(
    picture: Picture, axes: Axes, click: Point, crop: Box | None
) -> tuple[Floats, bool, list[TraceDoubt]]:
    height, width, _ = picture.pixels.shape
    reach, (_, ceiling, right, floor) = axes.reach, crop or (0, 0, width, height)
    axis_end, framed = time_axis_end(picture.pixels, axes)
    left, top = max(int(axes.column(0.0)), 0), max(int(axes.row(1.0)) - reach, int(ceiling), 0)
    bottom, right = max(min(floor, axes.row(0.0) + reach), 0), max(min(right, axis_end if framed else right), 0)
    pixels = picture.pixels[top : int(bottom), left : int(right)]
    row, column = int(click[1]) - top, int(click[0]) - left
    if not (0 <= row < pixels.shape[0] and 0 < column < pixels.shape[1]):
        raise InputError("That click is outside the axes. Click on the curve, or mark the axes again.")
    ink, row, column = sorted_ink(pixels, top, row, column, axes)
    beyond = np.s_[:, int(min(axis_end - left + reach, width)) :]
    ink.passable[beyond] &= scipy.ndimage.maximum_filter(ink.own[beyond] > INKED, 2 * ink.gap + 1)

    last, full, none = len(pixels) - 1, int(axes.row(1.0)) - top, int(axes.row(0.0)) - top
    ways = [
        _Way(ink, (row, column), full, none, False),
        _Way(ink.upside_down(), (last - row, column), last - none, last - full, True),
    ]
    ways = [way for way in ways if -reach <= way.start <= way.click[0] + reach]
    found = [(*_to_the_click(way), way) for way in ways]
    if not found or (best := min(found, key=lambda one: one[0]))[0] > 0.6:
        raise InputError(_NO_CURVE)
    _, before, way = best
    own = way.ink.own
    path = np.append(before, _from_the_click(way)[1:])
    rows = _centred(path, own, reach)
    rows = np.append(rows, _last_drop(way.ink, path, rows[-1], reach))
    doubts = [
        TraceDoubt(kind, left + first, left + until)
        for kind, first, until in _doubts(way, path, axis_end - left, max(axes.width, len(path)), reach)
    ]
    corners = np.column_stack([left + np.arange(len(rows)), top + 0.5 + (last - rows if way.rises else rows)])
    return corners, way.rises, doubts


class _Way(NamedTuple):
    """The plot, turned so that the curve falls."""

    ink: Ink
    click: tuple[int, int]  # row and column
    start: int  # the rows of survival 1 and 0
    zero: int
    rises: bool


def _prices(way: _Way, part: tuple[slice, slice], on_paper: float) -> tuple[Floats, Floats]:
    """What a step to the right gains, and what a step down costs."""
    own, other, passable, gap = way.ink
    smooth = scipy.ndimage.gaussian_filter(own, 0.7)
    smooth /= max(smooth[way.click], 0.5)
    upright = smooth
    if gap > 1:  # the space between two dashes is of the line too
        upright = np.maximum(smooth, 0.9 * scipy.ndimage.grey_closing(smooth, (2 * gap + 1, 1)))
        smooth = np.maximum(smooth, 0.45 * scipy.ndimage.maximum_filter(smooth, (1, 2 * gap + 1)))
    gain = np.minimum(smooth, 1.2) + _UNDER_OTHER_INK * other * (1 - own) - _OFF_THE_LINE
    gain[max(way.zero - 2, way.click[0] + 1) :] = -_OFF_THE_LINE  # a curve ends at zero, where the axis runs on
    fall = 0.6 * np.maximum(1 - 1.4 * upright - 0.8 * other, 0.01)
    paper = on_paper * ~passable[part]
    return gain[part] - paper, fall[part] + paper


def _to_the_click(way: _Way) -> tuple[float, Integers]:
    """How much of the best path is off the line, where other ink counts for less than paper; and the path."""
    (row, column), start = way.click, int(np.clip(way.start, 0, way.click[0]))
    path = _best_path(*_prices(way, np.s_[: row + 1, : column + 1], _ON_PAPER), start, to_corner=True)
    along = _pixels_along(path, start)
    return float(np.mean(np.where(way.ink.passable[along], 0.7 * ~_seen(way.ink)[along], 1))), path


def _from_the_click(way: _Way) -> Integers:
    row, column = way.click
    path = row + _best_path(*_prices(way, np.s_[row:, column:], _BARRED), 0, to_corner=False)
    # No gap follows the last dash.
    inked = scipy.ndimage.maximum_filter1d(way.ink.own[:, column:] > INKED, 3, axis=0)[path, np.arange(len(path))]
    return path[: len(path) - np.argmax(inked[::-1])]


def _seen(ink: Ink) -> Flags:
    return scipy.ndimage.maximum_filter(ink.own > INKED, 2 * ink.gap + 1)


def _pixels_along(path: Integers, start: int) -> tuple[Integers, Integers]:
    """The rows and columns of every pixel of the path, with its drops."""
    falls = np.diff(path, prepend=start)
    columns = np.repeat(np.arange(len(path)), falls + 1)
    return start + np.arange(len(columns)) - columns, columns


def _doubts(way: _Way, path: Integers, axis_end: float, width: float, reach: int) -> Iterator[TraceDoubt]:
    ink, end = way.ink, len(path) - 1
    along = _pixels_along(path, int(np.clip(way.start, 0, path[0])))
    yield from stretches("bare", ~ink.passable[along], along[1], reach)
    # Arms start as one, so a line may well be hidden at first.
    seen = _seen(ink)[along]
    yield from stretches(
        "hidden", ~seen & ink.passable[along] & (np.cumsum(seen) > 0.05 * width), along[1], 0.15 * width
    )
    if end > axis_end + 2 * reach:
        yield TraceDoubt("outside", axis_end, end)
    if lettered := _lettered_tail(ink, path, reach):
        yield TraceDoubt("lettering", end - lettered, end)

    traced = np.zeros(ink.own.shape, bool)
    traced[along] = True
    rest = scipy.ndimage.maximum_filter(ink.own > 2 * INKED, 2 * ink.gap - 1)
    rest &= ~scipy.ndimage.maximum_filter(traced, reach + 2 * ink.gap + 1)
    beside = scipy.ndimage.maximum_filter(traced, reach + 2 * ink.gap + 3)
    parts = scipy.ndimage.label(rest, np.ones((3, 3)))[0]
    boxes, (heights, widths) = scipy.ndimage.find_objects(parts), extents(parts)
    goes_on = _ends_under_a_line(ink, path, axis_end, reach)
    meetings: list[int] = []
    for label in np.flatnonzero(widths > 0.05 * width):
        box = boxes[label - 1]
        rows, columns = np.nonzero(parts[box] == label)
        rows, columns = rows + box[0].start, columns + box[1].start
        clearance = np.full(box[1].stop, np.inf)
        np.minimum.at(clearance, columns, np.abs(rows - path[np.minimum(columns, end)]))
        apart = np.cumsum(np.isfinite(clearance) & (clearance > 1.5 * reach))
        touches = np.unique(columns[beside[rows, columns]])
        # Lines that part before the click, and stay apart, leave no doubt.
        unsure = touches[(apart[touches] > 0.05 * width) | ((touches > way.click[1]) & (apart[-1] > 0.05 * width))]
        if unsure.size:
            meetings += unsure.tolist()
        elif end < box[1].start < min(end + 0.15 * width, axis_end - 2 * reach):
            below = box[0].start - path[-1]
            goes_on |= -reach < below < (2 * (box[1].start - end) + reach if heights[label] > 2 * reach else 0)
    if meetings:
        yield TraceDoubt("meets", min(meetings), max(meetings))
    if goes_on and path[-1] < way.zero - reach:
        yield TraceDoubt("goes on", end + 1, end + 1)


def _lettered_tail(ink: Ink, path: Integers, reach: int) -> int:
    """How far the path ends in a label that touches the curve. Letters cross a column twice, and ticks once."""
    rows = np.clip(path + np.arange(-3 * reach, 3 * reach + 1)[:, None], 0, len(ink.own) - 1)
    parts = scipy.ndimage.label(ink.own[rows, np.arange(len(path))] > INKED, np.ones((3, 3)))[0]
    attached = np.isin(parts, parts[3 * reach]) & (parts > 0)
    twice = np.sum(np.diff(attached, axis=0, prepend=False) & attached, axis=0) > 1
    excess = np.cumsum(twice[::-1][: 40 * reach] - 0.3)
    return int(excess.argmax()) if excess.max() > 1.5 * reach else 0


def _ends_under_a_line(ink: Ink, path: Integers, axis_end: float, reach: int) -> bool:
    """Then the curve may go on unseen."""
    ahead = ink.other[max(path[-1] - 1, 0) :, len(path) : int(min(len(path) + 5 * reach, axis_end))] > 0.45
    if ahead.shape[1] < 5 * reach:
        return False
    pieces, start = scipy.ndimage.label(ahead, np.ones((3, 3)))[0], np.s_[: 2 + ink.gap, ink.gap]
    return bool(np.intersect1d(pieces[start][ahead[start]], pieces[:, -1]).size)


def _best_path(gain: Floats, fall: Floats, start: int, to_corner: bool) -> Integers:
    """The row in each column, by dynamic programming: to the last row and column, or to wherever is best."""
    height, width = gain.shape
    rows, came_from = np.arange(height), np.empty((width, height), np.int32)
    score = np.where(rows == start, 0.0, -1e9)
    costs, gains, ends = np.cumsum(fall, axis=0).T.copy(), gain.T.copy(), []
    for column in range(width):
        lifted = score + costs[column]
        best = np.maximum.accumulate(lifted)
        came_from[column] = np.maximum.accumulate(np.where(lifted == best, rows, 0))
        score = best - costs[column] + gains[column]
        ends.append((score.max(), column, int(score.argmax())))
    _, last, row = (0, width - 1, height - 1) if to_corner else max(ends)
    path = np.empty(last + 1, np.int64)
    for column in range(last, -1, -1):
        path[column], row = row, came_from[column, row]
    return path


def _centred(path: Integers, own: Floats, reach: int) -> Floats:
    """Each level stretch at the middle of its line, to a fraction of a pixel."""
    offsets = np.arange(-reach, reach + 1)
    profile = own[np.clip(path[:, None] + offsets, 0, len(own) - 1), np.arange(len(path))[:, None]]
    widths = profile.sum(axis=1)
    # A column that holds a drop or a tick has more ink than the line's width, and one under another curve has less.
    usual = np.quantile(widths[widths > 0.5], 0.3) if np.any(widths > 0.5) else 1.0
    clean = np.abs(widths / usual - 1) < 0.3
    stretch = np.cumsum(np.diff(path, prepend=path[0]) > 0)
    shifts = np.bincount(stretch, clean * (profile @ offsets) / np.maximum(widths, 1e-9))
    shifts = np.clip(shifts / np.maximum(np.bincount(stretch, clean), 1), -usual / 2, usual / 2)
    return scipy.optimize.isotonic_regression(path + shifts[stretch]).x


def _last_drop(ink: Ink, path: Integers, last_row: float, reach: int) -> float:
    """A curve may end on its way down, as when the last patient has the event. A tick goes up as far as down."""
    upright = ink.own[:, max(len(path) - reach, 0) : len(path) + ink.gap + 1].max(axis=1) > 0.4
    upright = closed(upright, ink.gap)
    below, above = (int(np.argmin(np.append(part, False))) for part in (upright[path[-1] :], upright[path[-1] :: -1]))
    return last_row + below - 1 if below > above + 2 * reach else last_row
