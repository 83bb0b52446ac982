"""The whole table of numbers at risk under a figure: found in a PDF's text, and shared out among the arms."""

import re
from collections.abc import Sequence
from itertools import count, pairwise, zip_longest

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.figures._axes import Axes
from dpem_core.figures._picture import Word
from dpem_core.figures._tracing import TracedArm

_NUMBER = re.compile(r"\d{1,3}(?:[,\u2009\u202f]\d{3})+|\d+(?:\.\d+)?")
_BRACKETED = re.compile(r"[(\[][\d\s.,%]*[)\]]")
_UNNAMED = re.compile(r"Arm \d+")


def _value(word: str) -> float:
    return float(re.sub(r"[^\d.]", "", word))


def printed_at_risk(words: Sequence[Word], axes: Axes) -> str:
    """A row of times over each arm's row, as a user would paste them; or nothing. Times come from the places."""
    foot, start = max(axes.down[:2]), float(axes.column(0.0))
    rows: list[list[Word]] = []
    for word in sorted((word for word in words if foot < word[1] < foot + 1.2 * axes.height), key=lambda word: word[1]):
        if not rows or word[1] - rows[-1][0][1] > 1.5 * axes.reach:
            rows.append([])
        rows[-1].append(word)
    ticks, table = np.empty(0), list[tuple[str, Floats, Floats]]()
    for row in map(sorted, rows):
        cells = [(column, _BRACKETED.sub("", text)) for column, _, text in row]
        numbers = [(column, _value(text)) for column, text in cells if _NUMBER.fullmatch(text)]
        columns, values = np.array([one for one in numbers if one[0] > start - 0.06 * axes.width]).reshape(-1, 2).T
        if len(values) < 3 or columns[0] > start + 0.06 * axes.width:
            continue
        # A panel to the right starts again, or stands well apart.
        steps, is_time = np.diff(columns), values[0] == 0
        goes_on = (np.diff(values) > 0 if is_time else np.diff(values) <= 0) & (np.abs(steps / steps[0] - 1) < 0.4)
        kept = 1 + int(np.argmin(np.append(goes_on, False)))
        if is_time and np.allclose(axes.column(values[:kept]), columns[:kept], atol=0.02 * axes.width) and kept > 2:
            if table:  # the axis of the panel below
                break
            ticks = values[:kept]
        elif ticks.size and not is_time and columns[kept - 1] > start + 0.3 * axes.width and kept > 2:
            label = [text for column, _, text in row if start - 0.45 * axes.width < column < columns[0]]
            table.append((" ".join(label), axes.time(columns[:kept]), values[:kept]))
    if not table:
        return ""
    places = max((times for _, times, _ in table), key=len)
    tick, spacing = ticks[1], (places[-1] - places[0]) / (len(places) - 1)
    every = tick * round(spacing / tick) if spacing > tick else tick / round(tick / spacing)
    if any(np.abs(times / every - np.arange(len(times))).max() > 0.35 for _, times, _ in table):
        return ""
    lines = [("Time", every * np.arange(len(places))), *((label, values) for label, _, values in table)]
    return "\n".join("\t".join([label, *(f"{value:.7g}" for value in values)]) for label, values in lines)


def _row(line: str) -> tuple[str, list[str]]:
    """Its label, and its numbers."""
    words = [word.strip(",;:|") for word in re.split(r"[ \t\xa0]+", _BRACKETED.sub(" ", line).strip(" \t-–.·"))]
    first = max((at + 1 for at, word in enumerate(words) if not _NUMBER.fullmatch(word)), default=0)
    # Numbers at risk start at their highest, so a lower one before them ends the label, as in "Group 1".
    if (
        first
        and len(words) > first + 2
        and 0 < _value(words[first]) < _value(words[first + 2]) <= _value(words[first + 1])
    ):
        first += 1
    return " ".join(words[:first]).strip(), words[first:]


def _rises(numbers: Sequence[str]) -> bool:
    return len(numbers) > 1 and all(_value(one) < _value(later) for one, later in pairwise(numbers))


def rows_by_arm(text: str) -> list[tuple[str, str]]:
    """Each arm's label, and its numbers under any row of times. Arms may also stand in columns, beside the times."""
    lines = [line for line in text.splitlines() if line.strip()]
    cells = [line.split("\t") if "\t" in line else line.split() for line in lines]
    if len(lines) > 3 and all(_NUMBER.fullmatch(row[0]) for row in cells[1:]) and _rises([r[0] for r in cells[1:]]):
        lines = ["\t".join(column) for column in zip_longest(*cells, fillvalue="")]
    rows = [(label, numbers) for label, numbers in map(_row, lines) if len(numbers) > 1]
    times = [" ".join(rows.pop(0)[1])] if rows and _rises(rows[0][1]) else []
    # A row that starts at 0 counts events, or those censored.
    return [(label, "\n".join([*times, " ".join(numbers)])) for label, numbers in rows if _value(numbers[0])]


def with_rows(arms: Sequence[TracedArm], rows: Sequence[tuple[str, str]]) -> tuple[list[TracedArm], list[str]]:
    """A row goes to the arm of its name, else to the next, else to a new one. Also what was guessed."""
    arms, notes, names = list(arms), [], [arm.name.casefold() for arm in arms]
    labels = [label.casefold() for label, _ in rows]
    labels = [label if labels.count(label) == 1 else "" for label in labels]
    free = (at for at in count() if at >= len(names) or names[at] not in labels)
    for known, (label, numbers) in zip(labels, rows, strict=True):
        at = names.index(known) if known in names else next(free)
        if at == len(arms):
            arms.append(new_arm(arms))
        elif known not in names and (arms[at].points or not _UNNAMED.fullmatch(arms[at].name)):
            row = f"of '{label}'" if label else f"that starts with {numbers.splitlines()[-1].split()[0]}"
            notes.append(f"The row {row} went to '{arms[at].name}', by its order. Check that it is that curve's.")
        name = label[:80] if known and _UNNAMED.fullmatch(arms[at].name) else arms[at].name
        arms[at] = arms[at].replace(name=name, at_risk=numbers)
    return arms, notes


def new_arm(arms: Sequence[TracedArm]) -> TracedArm:
    taken = [arm.name for arm in arms]
    return TracedArm(name=next(f"Arm {n}" for n in count(len(arms) + 1) if f"Arm {n}" not in taken))
