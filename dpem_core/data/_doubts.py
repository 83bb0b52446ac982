"""Signs that a file may not mean what it was read as.

A page asks. Elsewhere a reading that cannot be right is refused, and one that can is kept, with a warning.
"""

from collections.abc import Iterable
from typing import Any, TypeVar

from dpem_core._errors import Answers, InputError, flag
from dpem_core.data._options import TableOptions
from dpem_core.formats import _names

WARNING = "WARNING: "
Options = TypeVar("Options", bound=TableOptions)


class Doubt(InputError):
    """`about` is the column, or the matter, that `dismiss` names to have the file read `as_it_is`."""

    def __init__(self, about: str, problem: str, answers: Answers, as_it_is: str, *, fatal: bool = False) -> None:
        self.about = about
        self.problem = problem
        self.fatal = fatal
        self.answers = answers | ({as_it_is: {"dismiss": about}} if as_it_is else {})
        ways = "; ".join(f"{_as_flags(changes)} ({words})" for words, changes in self.answers.items())
        super().__init__(f"{problem} Settle it with: {ways}. An analysis file takes the same keys.")


def _as_flags(changes: dict[str, Any]) -> str:
    def spelt(value: Any) -> str:
        text = " ".join(f"{name}={one}" for name, one in value.items()) if isinstance(value, dict) else str(value)
        return f'"{text}"' if " " in text else text

    return " ".join(f"{flag(option)} {spelt(value)}" for option, value in changes.items() if value)


def weigh(doubts: Iterable[Doubt], options: TableOptions, ask: bool, notes: list[str]) -> None:
    """Raise a doubt that must be settled first, and add any other to the notes."""
    settled = {_names.key(about) for about in options.dismiss}
    for doubt in doubts:
        if _names.key(doubt.about) in settled:
            notes.append(f"A doubt about '{doubt.about}' was dismissed, as asked: {doubt.problem}")
        elif ask or doubt.fatal:
            raise doubt
        else:
            notes.append(f"{WARNING}{doubt}")


def warnings_in(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(note.removeprefix(WARNING) for note in notes if note.startswith(WARNING))


def answered(options: Options, changes: dict[str, Any]) -> Options:
    """An answer adds to the rows chosen and the doubts dismissed, and replaces any other option."""
    added = {
        "where": dict(options.where) | changes.get("where", {}),
        "dismiss": (*options.dismiss, *filter(None, [changes.get("dismiss")])),
    }
    return options.replace(**changes | added)
