"""Following a Kaplan-Meier curve through a picture, from one click on it.

The curve is the path from survival 1 at time 0, through the click, that only goes right and down, and keeps most to the
clicked colour. Ticks, legends and bands lie off such a path, and it runs on under whatever crosses it.
"""

import json

import numpy as np
from numpy.typing import NDArray

from dpem_core._arrays import Floats, Integers
from dpem_core._errors import InputError
from dpem_core.figures._axes import Axes
from dpem_core.figures._curve_points import INCIDENCE
from dpem_core.figures._picture import Picture

Point = tuple[float, float]
Box = tuple[float, float, float, float]  # left, top, right, bottom

_OFF_THE_LINE, _UNDER_OTHER_INK = 0.4, 0.33  # what a step costs, and how much of that other ink gives back
_FAINTEST = 40  # of 255: a click on anything paler has missed
_MISSED = "There is no line at that click. Zoom in, and click on the curve itself."


def trace(picture: Picture, axes: Axes, click: Point, crop: Box | None = None) -> tuple[Point, ...]:
    """In pixels: the foot of each drop, and the curve's end."""
    axes.check()
    columns, rows = _drawn_path(picture, axes, click) or _painted_path(picture, axes, click, crop)
    rows = np.clip(rows, axes.row(1.0), axes.row(0.0))
    kept = np.diff(rows, prepend=axes.row(1.0)) > 1e-6
    kept[-1] = True
    return tuple(zip(np.round(columns[kept], 3).tolist(), np.round(rows[kept], 3).tolist(), strict=True))


def _reach(axes: Axes) -> int:
    """How far off a click may be, in pixels."""
    return max(4, round(float(axes.row(0.0) - axes.row(1.0)) / 100))


def _drawn_path(picture: Picture, axes: Axes, click: Point) -> tuple[Floats, Floats] | None:
    """A PDF's own line, if one runs down from the start and through the click."""
    best, nearest = None, float(_reach(axes))
    for line in map(np.array, json.loads(picture.paths)):
        line = line[::-1] if line[0, 0] > line[-1, 0] else line
        steps = np.diff(line, axis=0)
        from_start = abs(line[0, 0] - axes.column(0.0)) < 3 * _reach(axes) and axes.survival(line[0, 1]) > 0.9
        along = np.clip(np.sum((click - line[:-1]) * steps, axis=1) / np.maximum(np.sum(steps**2, axis=1), 1e-9), 0, 1)
        distance = np.linalg.norm(line[:-1] + along[:, None] * steps - click, axis=1).min()
        if from_start and steps.min() > -0.01 and distance < nearest:
            best, nearest = np.maximum.accumulate(line), distance
    return None if best is None else (best[:, 0], best[:, 1])


def _painted_path(picture: Picture, axes: Axes, click: Point, crop: Box | None) -> tuple[Floats, Floats]:
    from scipy import ndimage

    height, width, _ = picture.pixels.shape
    reach, (_, _, right, bottom) = _reach(axes), crop or (0, 0, width, height)
    left, top = max(int(axes.column(0.0)), 0), max(int(axes.row(1.0)) - reach, 0)
    ink = 255 - picture.pixels[top : int(min(bottom, axes.row(0.0) + reach)), left : int(right)].astype(np.float32)
    row, column = int(click[1]) - top, int(click[0]) - left
    if not (0 <= row < ink.shape[0] and 0 < column < ink.shape[1]):
        raise InputError("That click is outside the axes. Click on the curve, or mark the axes again.")
    own, other, row = _likeness(ink, row, column, reach)
    smooth = ndimage.gaussian_filter(own, 0.7)
    smooth /= max(smooth[row, column], 0.5)
    gain = np.minimum(smooth, 1.2) + _UNDER_OTHER_INK * other * (1 - own) - _OFF_THE_LINE
    gain[max(int(axes.row(0.0)) - top - 2, row + 1) :] = -_OFF_THE_LINE  # a curve ends at zero, where the axis runs on
    fall = 0.6 * np.maximum(1 - 1.4 * smooth - 0.8 * other, 0.01)
    start = int(np.clip(axes.row(1.0) - top, 0, row))
    before = _best_path(gain[: row + 1, : column + 1], fall[: row + 1, : column + 1], start, to_corner=True)
    after = row + _best_path(gain[row:, column:], fall[row:, column:], 0, to_corner=False)
    path = np.append(before, after[1:])
    on_own, on_other = (one[before, np.arange(len(before))] > 0.25 for one in (own, other))
    if np.mean(on_own | on_other) < 0.4 or on_own.mean() < 0.2:
        low_start = own[len(own) * 3 // 4 :, reach : 4 * reach].max(axis=0).mean() > 0.4
        raise InputError(INCIDENCE if low_start else "No curve runs to that click from 100% at time 0. Check the axes.")
    rows = _centred(path, own, reach)
    return left + np.arange(len(rows) + 1.0), top + 0.5 + np.append(rows, _last_drop(own, path, rows[-1], reach))


def _likeness(ink: NDArray[np.floating], row: int, column: int, reach: int) -> tuple[Floats, Floats, int]:
    """How far each pixel is the clicked line's; how far it is any other ink; and the line's row at the click."""
    from scipy import ndimage

    # A band is wider than a line, so an opening leaves the band, and taking that away leaves the lines.
    size = 4 * reach + 1
    ground = ndimage.grey_opening(ink, (size, size, 1))
    lines = ink - ground
    top = max(row - reach, 0)
    near = lines[top : row + reach + 1, max(column - reach, 0) : column + reach + 1]
    strength = np.linalg.norm(near, axis=2)
    at_click = np.linalg.norm(lines[top : row + reach + 1, column], axis=1)
    if at_click.max() < _FAINTEST:
        raise InputError(_MISSED)
    row = top + int(np.argmax(at_click / (1 + 0.1 * np.abs(np.arange(top, top + len(at_click)) - row))))
    alike = near @ lines[row, column] > 0.97 * strength * np.linalg.norm(lines[row, column])
    core = alike & (strength >= 0.85 * strength[alike].max())
    colour = np.median(near[core], axis=0) + ground[row, column]

    towards = colour - ground
    length = np.maximum(np.linalg.norm(towards, axis=2), _FAINTEST)
    share = np.einsum("ijk,ijk->ij", lines, towards) / length**2
    amount = np.linalg.norm(lines, axis=2)
    astray = np.sqrt(np.maximum(amount**2 - (share * length) ** 2, 0)) / (amount + 25)
    # JPEG bleaches a thin line's colour, so the limit is a share of the way to grey, if the line is not grey itself.
    from_grey = np.sqrt(max(1 - colour.sum() ** 2 / 3 / (colour @ colour), 0))
    own = np.clip(np.minimum(share, 2.4 - share), 0, 1) * np.exp(-((astray / max(0.6 * from_grey, 0.1)) ** 4))
    return own, np.clip(amount / 150, 0, 1), row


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
    from scipy import optimize

    offsets = np.arange(-reach, reach + 1)
    profile = own[np.clip(path[:, None] + offsets, 0, len(own) - 1), np.arange(len(path))[:, None]]
    widths = profile.sum(axis=1)
    # A column that holds a drop or a tick has more ink than the line's width, and one under another curve has less.
    usual = np.quantile(widths[widths > 0.5], 0.3) if np.any(widths > 0.5) else 1.0
    clean = np.abs(widths / usual - 1) < 0.3
    stretch = np.cumsum(np.diff(path, prepend=path[0]) > 0)
    shifts = np.bincount(stretch, clean * (profile @ offsets) / np.maximum(widths, 1e-9))
    shifts = np.clip(shifts / np.maximum(np.bincount(stretch, clean), 1), -usual / 2, usual / 2)
    return optimize.isotonic_regression(path + shifts[stretch]).x


def _last_drop(own: Floats, path: Integers, last_row: float, reach: int) -> float:
    """A curve may end on its way down, as when the last patient has the event. A tick goes up as far as down."""
    upright = own[:, max(len(path) - reach, 0) : len(path) + 2].max(axis=1) > 0.4
    below, above = (int(np.argmin(np.append(part, False))) for part in (upright[path[-1] :], upright[path[-1] :: -1]))
    return last_row + below - 1 if below > above + 2 * reach else last_row
