"""Tracing a curve in a file, for Python."""

import warnings
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from dpem_core import _limits
from dpem_core._arrays import Floats
from dpem_core._errors import DataWarning, InputError
from dpem_core.figures._axes import Axes
from dpem_core.figures._picture import LINES_LOST, is_pdf, longest_side, read_page, read_picture
from dpem_core.figures._trace import trace
from dpem_core.figures._trace_doubts import INCIDENCE
from dpem_core.figures._tracing import steps
from dpem_core.formats._files import read_bytes


def trace_figure(
    path: str | PathLike[str], x: ArrayLike, y: ArrayLike, click: ArrayLike, *, page: int | None = None
) -> Floats:
    """Rows of time and survival, for `rebuild`. Places are pixels from the top left.

    `x` is two ticks as (column, time), `y` two as (row, share), and `click` a (column, row) on the curve. A PDF's page
    is 2,600 pixels on its longer side.
    """
    columns, times = _numbers(x, (2, 2), "'x' is two ticks: ((column, time), (column, time)).").T
    rows, shares = _numbers(y, (2, 2), "'y' is two ticks: ((row, share), (row, share)).").T
    place = _numbers(click, (2,), "'click' is a place on the curve: (column, row).")
    if shares.min() < 0 or shares.max() > 1.5:
        raise InputError("The values in 'y' are shares, such as 0.25 for 25%.")
    if page is not None and not isinstance(page, int | np.integer):
        raise InputError("'page' is a whole number, from 1.")
    content, scale, doubts = read_bytes(Path(path), _limits.FIGURE_BYTES), 1.0, []
    if is_pdf(content):
        picture, pages, _, lines_lost = read_page(content, 1 if page is None else page)
        if page is None and pages > 1:
            raise InputError(f"The PDF has {pages:,} pages. Say which has the figure, with 'page'.")
        doubts += [LINES_LOST] * lines_lost
    else:
        picture = read_picture(content)
        scale = max(picture.pixels.shape[:2]) / longest_side(content)
    axes = Axes((*(scale * columns).tolist(), *times.tolist()), (*(scale * rows).tolist(), *shares.tolist()))
    found = trace(picture, axes, (scale * place[0], scale * place[1]))
    doubts += [INCIDENCE] * found.incidence + [doubt.sentence(axes) for doubt in found.doubts]
    for text in doubts:
        warnings.warn(text, DataWarning, stacklevel=2)
    return np.column_stack(steps(found.points, axes.of_incidence() if found.incidence else axes))


def _numbers(given: ArrayLike, shape: tuple[int, ...], problem: str) -> Floats:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(problem) from None
    if values.shape != shape or not np.all(np.abs(values) < 1e9):
        raise InputError(problem)
    return values
