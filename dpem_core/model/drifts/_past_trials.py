"""The settings of the forecast that was learnt from past trials. `dpem_core.forecast` makes it."""

from typing import Annotated, Literal

from pydantic import Field

from dpem_core._endpoints import WORDS, Endpoint
from dpem_core._settings import Number
from dpem_core.model.drifts._base import BaseDrift, Setting


class PastTrialsDrift(BaseDrift):
    """After follow-up the arms' hazards move as those of past trials did."""

    kind: Literal["past_trials"] = "past_trials"
    endpoint: Endpoint
    effect_kept: Annotated[Number, Field(ge=0, le=2)] | None = None  # in place of the learnt share

    def _describe(self) -> str:
        return f"a drift for {WORDS[self.endpoint].survival} learnt from past trials"

    def _sentence(self, setting: Setting) -> str:
        return (
            f"After {setting.after} {setting.risk} moves as it did in past trials of {WORDS[self.endpoint].survival}, "
            "which were mostly of cancer."
        )
