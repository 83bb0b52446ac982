"""No belief."""

from typing import ClassVar, Literal

from dpem_core.model.drifts._base import BaseDrift, Context, Role
from dpem_core.model.drifts._words import no_belief_sentence


class RandomWalkDrift(BaseDrift):
    """No long-term belief: μ = 0."""

    _describes: ClassVar[tuple[Role, ...]] = "hazard", "effect"

    kind: Literal["random_walk"] = "random_walk"

    def _describe(self) -> str:
        return "a random walk"

    def _sentence(self, context: Context) -> str:
        return no_belief_sentence(self, context)

    def _effect_sentence(self) -> str:
        return "No belief about the treatment's effect: the hazard ratio is as likely to rise as to fall."
