"""The record of an elicitation meeting: who judged what, when and why, and the prior adopted."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise
from typing import Annotated, NamedTuple, Self

from pydantic import AwareDatetime, Field, model_validator

from dpem_core import _limits
from dpem_core._endpoints import Words
from dpem_core._settings import Name, Number, Positive, Settings
from dpem_core.data._survival import ONE_ARM
from dpem_core.model._dpem import Dpem

Judged = Annotated[Number, Field(ge=-1, le=1)]  # a share, or a difference of two
Prose = Annotated[str, Field(max_length=5_000)]
POINT_LABELS = "lower limit", "lower quartile", "median", "upper quartile", "upper limit"


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


class Judgement(Settings):
    """The share of an arm that will be alive at `year`: its plausible limits and its quartiles.

    With `against`, it is that share less the one in the arm named.
    """

    expert: Name = "Consensus"
    arm: Name = ONE_ARM
    year: Positive
    against: Name | None = None
    lower: Judged
    quartiles: tuple[Judged, Judged, Judged]
    upper: Judged
    reason: Prose = ""
    blind: bool = False  # made while every extrapolation was hidden
    made: AwareDatetime = Field(default_factory=now)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.lower < 0 and not self.against:
            raise ValueError(f"A share of the patients cannot be below 0, and the lower limit is {self.lower:g}.")
        for (low_label, low), (high_label, high) in pairwise(zip(POINT_LABELS, five_points(self), strict=True)):
            if high <= low:
                raise ValueError(
                    f"These are out of order: the {high_label} ({high:.1%}) must be above the {low_label} ({low:.1%}). "
                    "The five values cut the plausible range into four equally likely parts."
                )
        return self


class Match(Settings):
    """For one arm, the quartiles of survival that were wanted and those that the prior gives with the trial."""

    arm: Name
    year: Positive
    against: Name | None = None
    wanted: tuple[Judged, Judged, Judged]
    achieved: tuple[Judged, Judged, Judged]
    explanation: Prose = ""  # of a miss

    @property
    def miss(self) -> float:
        return max(abs(wanted - achieved) for wanted, achieved in zip(self.wanted, self.achieved, strict=True))


class Calibration(Settings):
    """A prior, with how well it matches the judgements that it was found from."""

    model: Dpem
    matches: tuple[Match, ...]


class Adoption(Calibration):
    reason: Prose = ""
    made: AwareDatetime = Field(default_factory=now)


class Elicitation(Settings):
    """Entries are only added, so a revised judgement stays beside the one that replaced it."""

    year: Positive
    second_year: Positive | None = None
    differences: bool = False  # a treated arm is judged by how far it is above the control
    facilitator: Annotated[str, Field(max_length=200)] = ""
    experts: Annotated[tuple[Name, ...], Field(max_length=_limits.EXPERTS)] = ()
    blind: bool = False
    revealed: AwareDatetime | None = None
    judgements: Annotated[tuple[Judgement, ...], Field(max_length=2_000)] = ()
    consensus: Annotated[tuple[Judgement, ...], Field(max_length=500)] = ()
    adoptions: Annotated[tuple[Adoption, ...], Field(max_length=100)] = ()


def five_points(judgement: Judgement) -> tuple[float, ...]:
    return judgement.lower, *judgement.quartiles, judgement.upper


class Topic(NamedTuple):
    """A quantity to be judged."""

    arm: str
    year: float
    against: str | None = None

    @property
    def who(self) -> str:
        return f"{self.arm} less {self.against}" if self.against else self.arm

    def what(self, words: Words) -> str:
        return f"{'the difference in ' * bool(self.against)}{words.survival} at year {self.year:g}"


def topic_of(entry: Judgement | Match) -> Topic:
    return Topic(entry.arm, entry.year, entry.against)


def topics(meeting: Elicitation, arms: Sequence[str]) -> list[Topic]:
    years = sorted({meeting.year, meeting.second_year or meeting.year})
    return [
        Topic(arm, year, arms[0] if meeting.differences and arm != arms[0] else None) for arm in arms for year in years
    ]


def standing_judgements(meeting: Elicitation, topic: Topic) -> dict[str, Judgement]:
    """Each expert's latest judgement."""
    return {made.expert: made for made in meeting.judgements if topic_of(made) == topic}


def agreed_judgement(meeting: Elicitation, topic: Topic) -> Judgement | None:
    return next((made for made in reversed(meeting.consensus) if topic_of(made) == topic), None)
