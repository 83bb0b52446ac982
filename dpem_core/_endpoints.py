"""The kinds of event that a trial can follow, and the words for each. Time without progression is not life."""

from typing import Literal, NamedTuple

Endpoint = Literal["overall", "progression"]  # those that past trials speak of
Kind = Literal["overall", "progression", "treatment"]


class Words(NamedTuple):
    """In lower case, for the middle of a sentence."""

    event: str  # as the dashboard offers it
    survival: str  # the curve
    mean: str  # the area under it
    years: str  # the unit of that
    alive: str  # a patient who has not had the event

    @property
    def gained(self) -> str:
        return f"{self.years} gained"

    def outcome(self, of_gain: bool) -> str:
        return self.gained if of_gain else self.mean


WORDS: dict[Kind | None, Words] = {
    "overall": Words("death (overall survival)", "overall survival", "mean overall survival", "life years", "alive"),
    "progression": Words(
        "progression or recurrence, or death before it",
        "progression-free survival",
        "mean progression-free survival",
        "progression-free years",
        "progression-free",
    ),
    "treatment": Words(
        "stopping treatment, or death before it",
        "time on treatment",
        "mean time on treatment",
        "years on treatment",
        "on treatment",
    ),
    None: Words("not stated", "event-free survival", "mean event-free time", "event-free years", "event-free"),
}
KINDS: tuple[Kind, ...] = tuple(filter(None, WORDS))
