"""A curve as a PDF draws it: a line with exact corners."""

import json

import numpy as np

from dpem_core._arrays import Flags, Floats
from dpem_core.figures._axes import Axes, Point
from dpem_core.figures._ink import FAINTEST
from dpem_core.figures._picture import Picture
from dpem_core.figures._trace_doubts import TraceDoubt, stretches


def drawn_line(picture: Picture, axes: Axes, click: Point) -> tuple[Floats, bool, list[TraceDoubt]] | None:
    """The line from the start and through the click, as far as it shows; whether it rises; and any doubts."""
    best, rises, nearest = None, False, float(axes.reach)
    for line in map(np.array, json.loads(picture.paths)):
        line = line[::-1] if line[0, 0] > line[-1, 0] else line
        steps, rising = np.diff(line, axis=0), bool(line[-1, 1] < line[0, 1])
        start = np.abs(line[0] - (axes.column(0.0), axes.row(0.0 if rising else 1.0)))
        along = np.clip(np.sum((click - line[:-1]) * steps, axis=1) / np.maximum(np.sum(steps**2, axis=1), 1e-9), 0, 1)
        distance = np.linalg.norm(line[:-1] + along[:, None] * steps - click, axis=1).min()
        one_way = (steps * (1, -1 if rising else 1)).min() > -0.01
        if start[0] < 3 * axes.reach and start[1] < 0.1 * axes.height and one_way and distance < nearest:
            best, rises, nearest = line, rising, distance
    if best is None:
        return None
    lengths = np.append(0, np.cumsum(np.abs(np.diff(best, axis=0)).sum(axis=1)))
    along = np.arange(0, lengths[-1])
    places = np.column_stack([np.interp(along, lengths, one) for one in best.T])
    inked = _on_ink(picture, places, axes.reach)
    if not inked.any():
        return None
    last = int(np.flatnonzero(inked)[-1])
    if len(along) - last > 4 * axes.reach:  # the rest is painted over
        best = np.vstack([best[lengths < last], places[last]])
    doubts = list(stretches("bare", ~inked[:last], places[:, 0], 4 * axes.reach))
    none_left = abs(best[-1, 1] - axes.row(1.0 if rises else 0.0)) < axes.reach
    if not none_left and _goes_on(picture, places[inked], -1 if rises else 1, axes.reach):
        doubts.append(TraceDoubt("goes on", best[-1, 0], best[-1, 0]))
    return best, rises, doubts


def _colours(picture: Picture, places: Floats) -> Floats:
    """White, off the page."""
    height, width, _ = picture.pixels.shape
    columns, rows = np.moveaxis(np.floor(places).astype(int), -1, 0)
    inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
    return np.where(inside[..., None], picture.pixels[rows * inside, columns * inside], 255.0)


def _on_ink(picture: Picture, places: Floats, reach: int) -> Flags:
    """Unlike white paper, and unlike a tinted ground on one side or the other."""
    around = _colours(picture, places[:, None] + reach * np.array([(1, -1), (-1, 1), (1, 1), (-1, -1)]))
    here = _colours(picture, places)
    return (np.abs(around - here[:, None]).max(axis=(1, 2)) > FAINTEST / 2) & (
        here.min(axis=1) < 255 - FAINTEST / 2
    ) | (here.min(axis=1) < 128)


def _goes_on(picture: Picture, places: Floats, downward: int, reach: int) -> bool:
    """Whether the line's colour carries on from its end, as when the rest is drawn in another way."""
    colour = np.median(_colours(picture, places), axis=0)
    row = places[-1, 1]
    for column in places[-1, 0] + np.arange(4 * reach):
        rows = row + downward * np.arange(-1.0, 3 * reach)
        alike = np.abs(_colours(picture, np.column_stack([np.full(len(rows), column), rows])) - colour).max(axis=1)
        if alike.min() > FAINTEST:
            return False
        row = rows[max(int(np.argmax(alike <= FAINTEST)), 1)]
    return True
