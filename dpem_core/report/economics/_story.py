"""The slides that end an appraisal's story: what it means for the decision, and whether to wait."""

from dpem_core._progress import Progress
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal.economics._cases import prepare_cases
from dpem_core.appraisal.economics._cautions import economic_cautions
from dpem_core.appraisal.economics._confidential import shareable
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._waiting import why_no_waiting
from dpem_core.report._chart import Chart, Panel, arm_colour
from dpem_core.report._charts import point
from dpem_core.report._slides import Slide
from dpem_core.report.appraisal._story import Teller
from dpem_core.report.economics import _cases, _cost_effectiveness, _qalys, _waiting
from dpem_core.report.economics._summary import shared_economics, standing
from dpem_core.report.economics._words import weight_sentence


def _qalys_slide(appraisal: Appraisal, arm: str) -> Slide:
    economics = Economics(shareable(appraisal))
    message, *later = _qalys.arm_sentences(economics, arm)
    severity = [] if economics.why_no_severity() else [_qalys.severity_sentence(economics)]
    series = [point(one, at, economics.qalys(one).interval(), arm_colour(at)) for at, one in enumerate(economics.arms)]
    chart = Chart("QALYs", "QALYs, with 95% intervals", "", [Panel("", series)], rows=economics.arms)
    details = [*later, *severity, standing(economics)]
    return Slide("QALYs", message.removesuffix("."), details, chart, economic_cautions(economics))


def _cost_effectiveness_slide(appraisal: Appraisal, arm: str) -> Slide:
    economics = Economics(shareable(appraisal))
    details = [*_qalys.arm_sentences(economics, arm), weight_sentence(economics)]
    if not economics.why_no_net_benefit():
        prepare_cases(economics, Progress())
        details += [_cost_effectiveness.verdict(economics), _cases.curve_sentence(economics, named=False)]
    message = _cost_effectiveness.icer_sentence(economics, arm).removesuffix(".")
    details = list(filter(None, [*details, standing(economics)]))
    return Slide(
        "Cost-effectiveness", message, details, _cost_effectiveness.plane(economics), economic_cautions(economics)
    )


def _waiting_slide(appraisal: Appraisal, arm: str) -> Slide:
    economics = Economics(shareable(appraisal))
    details = [*filter(None, [_waiting.worth_sentence(economics)]), standing(economics)]
    message = _waiting.settled_sentence(economics, arm).removesuffix(".")
    return Slide("Whether to wait", message, details, _waiting.waiting_chart(economics))


def economic_story(appraisal: Appraisal) -> list[Teller]:
    if (economics := shared_economics(appraisal)) is None:
        return []
    first: Teller = _qalys_slide if economics.why_no_comparison() else _cost_effectiveness_slide
    return [first] * (not economics.why_no_qalys()) + [_waiting_slide] * (not why_no_waiting(appraisal))
