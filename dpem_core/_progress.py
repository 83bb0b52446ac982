"""How long work reports its progress, and learns that it has been cancelled."""

import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Cancelled(Exception):
    """The user stopped the work."""


@dataclass(frozen=True)
class Progress:
    """A stretch of a progress bar, with the flag that cancels the work behind it."""

    listener: Callable[[float, str], None] | None = None
    cancelled: threading.Event = field(default_factory=threading.Event)
    start: float = 0.0
    width: float = 1.0
    label: str = ""

    def report(self, share: float, text: str = "") -> None:
        self.check()
        if self.listener:
            self.listener(self.start + self.width * min(share, 1.0), ": ".join(filter(None, (self.label, text))))

    def check(self) -> None:
        if self.cancelled.is_set():
            raise Cancelled

    def between(self, low: float, high: float) -> "Progress":
        return replace(self, start=self.start + low * self.width, width=(high - low) * self.width)

    def part(self, index: int, parts: int, label: str = "") -> "Progress":
        label = ", ".join(filter(None, (self.label, label)))
        return replace(self.between(index / parts, (index + 1) / parts), label=label)

    def attempt(self, number: int) -> "Progress":
        """For work that may have to be done again: each attempt takes most of what is left."""
        return self.between(1 - 0.3**number, 1 - 0.3 ** (number + 1))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """Map over the cores. The threads are daemons, since those of ThreadPoolExecutor would delay exit."""
    if len(items) == 1:
        return [work(items[0])]
    outcomes: dict[int, Outcome] = {}
    errors: list[BaseException] = []
    waiting = iter(range(len(items)))

    def take_turns() -> None:
        try:
            for index in waiting:
                if not errors:
                    outcomes[index] = work(items[index])
        except BaseException as error:
            errors.append(error)

    threads = [threading.Thread(target=take_turns, daemon=True) for _ in range(min(cores(), len(items)))]
    for thread in threads:
        thread.start()
    for thread in threads:
        while thread.is_alive():  # on Windows, a wait with no limit does not hear Ctrl+C
            thread.join(0.1)
    if errors:
        raise errors[0]
    return [outcomes[index] for index in range(len(items))]
