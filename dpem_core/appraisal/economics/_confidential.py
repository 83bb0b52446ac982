"""An appraisal as it may leave the product."""

from dataclasses import replace

from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._economic_inputs import Costs
from dpem_core.appraisal._settings import AppraisalSettings

WITHHELD = "Prices are confidential, so costs are left out, with all that would reveal them."


def shareable_settings(settings: AppraisalSettings) -> AppraisalSettings:
    """Every cost goes, and not the drug's alone: from the rest and any total, a price could be worked out."""
    if not settings.confidential:
        return settings
    return settings.replace(costs=Costs(), own_model=settings.own_model and settings.own_model.replace(costs=None))


def shareable(appraisal: Appraisal) -> Appraisal:
    """Every export starts from this, so that none can show what it was never given."""
    return replace(appraisal, settings=shareable_settings(appraisal.settings))
