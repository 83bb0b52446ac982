"""What the models that are fitted by maximum likelihood share."""

from typing import Any, Literal

from dpem_core.baselines._baseline import Baseline
from dpem_core.baselines._family import Family
from dpem_core.baselines._likelihood import fit_family
from dpem_core.baselines._variants import Cure, Joint
from dpem_core.data._survival import SurvivalData
from dpem_core.inference._request import Request
from dpem_core.outcomes._fit import Fit


def variant_name(name: str, given: dict[str, Any]) -> str:
    variants = {"joint": given["arms"] == "joint", "excess": given["excess"], "cure": given["cure"]}
    return ", ".join([name, *(word for word, chosen in variants.items() if chosen)])


class ByLikelihood(Baseline):
    """What any model that is fitted by maximum likelihood can be."""

    arms: Literal["separate", "joint"] = "separate"
    excess: bool = False
    cure: bool = False

    def _family(self, data: SurvivalData) -> Family:
        raise NotImplementedError

    def _fit(self, data: SurvivalData, request: Request) -> list[Fit]:
        family = Cure(self._family(data)) if self.cure else self._family(data)
        return fit_family(self.name, Joint(family, data.arms) if self.arms == "joint" else family, data, request)

    def _shape_goes_on(self) -> str:
        return f"The shape that the '{self.name}' model has in the trial goes on for life."
