"""The errors whose messages are written for users."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

Answers = dict[str, dict[str, Any]]  # for each, its words and the options that it sets


class InputError(ValueError):
    """A mistake in a file or a setting. The message names the cause and, where there is one, the remedy."""


class Question(InputError):
    """A file can be read in more than one way, and one option settles it. A page offers the answers."""

    def __init__(self, problem: str, option: str, choices: Iterable[str]) -> None:
        self.problem = problem
        self.option = option
        self.choices = tuple(choices)
        self.answers: Answers = {one: {option: int(one) if option == "header_line" else one} for one in self.choices}
        listed = f": {quoted(self.choices)}" if self.choices else ""
        super().__init__(f"{problem} Settle it with {flag(option)} (the key '{option}' in an analysis file){listed}.")


class DataWarning(UserWarning):
    """A file was read in a way that may be wrong. The message names the option that settles it."""


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


class FitError(RuntimeError):
    """One model cannot be fitted to these data. The other models go on."""


def quoted(names: Iterable[object], most: int = 12) -> str:
    """A short list of names for a message."""
    listed = [f"'{str(name)[:60]}'" for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that points to the nearest known name, or lists them all."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower()[:100], by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from {quoted(by_lower_case.values())}."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def too_late(what: str, year: float, horizon: float) -> str:
    return f"{what} at year {year:g}, which is not before the horizon ({horizon:g} years). Check that it is in years."


def years(number: float) -> str:
    return f"{number:.3g} year{'s' * (f'{number:.3g}' != '1')}"
