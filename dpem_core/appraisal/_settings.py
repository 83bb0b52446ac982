"""What an appraisal adds to its endpoints' analyses."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from dpem_core._settings import Number, Settings
from dpem_core.appraisal._economic_inputs import Costs, Money, OwnModel, Utilities, Waiting
from dpem_core.baselines.models._parametric import Parametric
from dpem_core.baselines.models._spline import Spline

Structure = Literal["partitioned", "illness_death"]
TransitionModel = Annotated[Parametric | Spline, Field(discriminator="kind")]


class Transitions(Settings):
    """The model of each move in the illness-death model. One that is left out is the best by AIC."""

    progression: TransitionModel | None = None
    death_before: TransitionModel | None = None
    death_after: TransitionModel | None = None

    @field_validator("*")
    @classmethod
    def _of_the_whole_hazard(cls, model: TransitionModel | None) -> TransitionModel | None:
        if model and model.excess:
            raise ValueError("A move of the illness-death model cannot be of the excess hazard. Use the floor instead.")
        return model


class AppraisalSettings(Settings):
    """docs/appraisal.md explains each."""

    structure: Structure = "partitioned"
    correlation: Annotated[Number, Field(ge=-1, le=1)] | None = None  # wherever the patients cannot give it
    transitions: Transitions = Transitions()
    utilities: Utilities = Utilities()
    costs: Costs = Costs()
    threshold: Money | None = None
    currency: Annotated[str, Field(max_length=8)] = "£"
    severity_weighted: Annotated[bool, Field(strict=True)] = False
    waiting: Waiting = Waiting()
    own_model: OwnModel | None = None
    confidential: Annotated[bool, Field(strict=True)] = False
