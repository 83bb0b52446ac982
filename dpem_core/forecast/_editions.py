"""What the rest of the package asks of a learnt drift, whichever its edition."""

from dpem_core.forecast import _edition_1
from dpem_core.forecast.edition_2._learnt import studies_like
from dpem_core.model.drifts._past_trials import PastTrialsDrift


def evidence_ends(drift: PastTrialsDrift, follow_up: float) -> float:
    """The year after which past studies say nothing."""
    if drift.edition == 1:
        return max(_edition_1.evidence_ends(drift.endpoint, follow_up), follow_up)
    return max(like.years, follow_up) if (like := studies_like(drift)) else follow_up
