"""What an appraisal's exports carry of its economics. Each starts from `shared_economics`."""

from typing import Any

from dpem_core._progress import Progress
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal.economics._cases import prepare_cases
from dpem_core.appraisal.economics._confidential import WITHHELD, shareable
from dpem_core.appraisal.economics._economics import Economics, has_inputs
from dpem_core.appraisal.economics._incremental import fully_incremental, threshold_price
from dpem_core.appraisal.economics._waiting import (
    narrowing,
    value_of_certainty,
    value_of_waiting,
    waits,
    why_no_waiting,
)
from dpem_core.report._chart import Chart
from dpem_core.report._listing import Listing
from dpem_core.report.economics import _cases, _cost_effectiveness, _qalys, _waiting
from dpem_core.report.economics._words import inputs_table, source_sentence


def shared_economics(appraisal: Appraisal) -> Economics | None:
    """None, if no utility or cost was ever given."""
    is_given = has_inputs(appraisal.settings) or appraisal.settings.confidential
    return Economics(shareable(appraisal)) if is_given else None


def standing(economics: Economics) -> str:
    return " ".join([source_sentence(economics), *[WITHHELD] * economics.settings.confidential])


def economic_points(economics: Economics) -> dict[str, str]:
    """For page one: a few sentences under each head."""
    found: dict[str, list[str]] = {}
    if not economics.why_no_severity() or not economics.why_no_net_benefit():
        prepare_cases(economics, Progress())
    if not economics.why_no_qalys():
        found["QALYs"] = _qalys.qaly_sentences(economics)
    if not economics.why_no_severity():
        found["Severity"] = [_qalys.severity_sentence(economics), _qalys.other_weights(economics)]
    if not economics.why_no_comparison():
        found["Cost-effectiveness"] = _cost_effectiveness.cost_effectiveness_sentences(economics)
    if not economics.why_no_net_benefit():
        found["Does the curve matter"] = [_cases.curve_sentence(economics)]
    if not why_no_waiting(economics.appraisal):
        found["Whether to wait"] = _waiting.waiting_sentences(economics)
    return {head: text for head, parts in found.items() if (text := " ".join(filter(None, parts)))}


def economic_tables(economics: Economics) -> list[Listing]:
    makers = [
        (_qalys.qaly_table, economics.why_no_qalys()),
        (_qalys.severity_table, economics.why_no_severity()),
        (_cost_effectiveness.incremental_table, economics.why_no_comparison()),
        (_cost_effectiveness.cost_table, economics.why_no_costs()),
        (_waiting.waiting_table, why_no_waiting(economics.appraisal)),
        (inputs_table, ""),
    ]
    return [make(economics) for make, lacking in makers if not lacking]


def economic_charts(economics: Economics) -> list[Chart]:
    found = []
    if not economics.why_no_comparison():
        found += [_cost_effectiveness.plane(economics), _cost_effectiveness.acceptability_chart(economics)]
    if not economics.why_no_net_benefit() and not economics.settings.own_model:
        found += [
            _cases.curve_chart(economics),
            *(_cases.benefit_tornado(economics, arm) for arm in economics.arms[1:]),
        ]
    return found + ([] if why_no_waiting(economics.appraisal) else [_waiting.waiting_chart(economics)])


def economic_record(economics: Economics) -> dict[str, Any]:
    """As plain values, for programs. What cannot be worked out is left out."""
    found: dict[str, Any] = {"basis": standing(economics), "currency": economics.settings.currency}
    is_priced = not economics.why_no_net_benefit()
    for name, measure, lacking in (
        ("qalys", economics.qalys, economics.why_no_qalys()),
        ("cost", economics.cost, economics.why_no_costs()),
        ("net_benefit", economics.net_benefit, not is_priced),
    ):
        if not lacking:
            found[name] = {arm: measure(arm).interval()._asdict() for arm in economics.arms}
    if not economics.why_no_severity():
        severity = economics.severity
        shortfalls = {"absolute": severity.absolute.estimate, "proportional": severity.proportional.estimate}
        found["shortfall"] = {name: float(value) for name, value in shortfalls.items()} | {"weight": severity.weight}
    if not economics.why_no_comparison():
        found["incremental"] = [one._asdict() for one in fully_incremental(economics)]
    if is_priced:
        found["threshold_price"] = {arm: threshold_price(economics, arm) for arm in economics.arms[1:]}
        found["value_of_certainty"] = value_of_certainty(economics)._asdict()
    if not why_no_waiting(economics.appraisal):
        found["waiting"] = [
            {
                "years": wait,
                "narrowing": {arm: one._asdict() for arm, one in narrowing(economics.appraisal, wait).items()},
            }
            | (value_of_waiting(economics, wait)._asdict() if is_priced else {})
            for wait in waits(economics)
        ]
    return found
