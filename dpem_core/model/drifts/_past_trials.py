"""The settings of the forecast that was learnt from past trials. `dpem_core.forecast` makes it."""

from typing import Annotated, Literal, Self, TypeGuard

from pydantic import Field, StrictBool, model_validator

from dpem_core._endpoints import WORDS, Endpoint
from dpem_core._settings import Number, Whole
from dpem_core.model.drifts._base import BaseDrift, Context

Setting = Literal["advanced_cancer", "early_cancer", "blood_cancer", "other"]
SETTINGS: dict[Setting, str] = {
    "advanced_cancer": "advanced cancer",
    "early_cancer": "early cancer",
    "blood_cancer": "blood cancer",
    "other": "disease other than cancer",
}


class PastTrialsDrift(BaseDrift):
    """After follow-up the arms' hazards move as those of past trials did."""

    kind: Literal["past_trials"] = "past_trials"
    endpoint: Endpoint
    effect_kept: Annotated[Number, Field(ge=0, le=2)] | None = None  # in place of the learnt share
    edition: Annotated[Whole, Field(ge=1, le=2)] = 1
    setting: Setting | None = None
    immunotherapy: StrictBool = False

    @model_validator(mode="after")
    def _edition_knows_the_facts(self) -> Self:
        if self.edition == 1 and (self.setting or self.immunotherapy):
            raise ValueError("Edition 1 takes no 'setting' or 'immunotherapy'. Add edition = 2.")
        return self

    def _describe(self) -> str:
        return f"a drift for {WORDS[self.endpoint].survival} learnt from past trials (edition {self.edition})"

    def _sentence(self, context: Context) -> str:
        survival = WORDS[self.endpoint].survival
        if self.edition == 1:
            return (
                f"After {context.after} {context.risk} moves as it did in past trials of {survival}, "
                "which were mostly of cancer."
            )
        disease = f"in {SETTINGS[self.setting]}" if self.setting else "in any disease"
        return (
            f"After the trial the disease's risk moves as past studies suggest for {survival} {disease}"
            f"{', with immunotherapy' * self.immunotherapy}."
        )


def is_edition(drift: BaseDrift | None, edition: int) -> TypeGuard[PastTrialsDrift]:
    return isinstance(drift, PastTrialsDrift) and drift.edition == edition
