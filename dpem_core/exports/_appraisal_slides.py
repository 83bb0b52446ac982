"""The committee's slides for an appraisal."""

from dataclasses import replace

from dpem_core.analysis._scenarios import judged_arms
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal.economics._confidential import shareable
from dpem_core.exports.slides._deck import Deck
from dpem_core.report.appraisal._pairing import cap_table, pairing_sentences
from dpem_core.report.appraisal._scenarios import appraisal_scenario_table
from dpem_core.report.appraisal._states import overview_table
from dpem_core.report.appraisal._story import appraisal_story
from dpem_core.report.appraisal._summary import all_warnings, result_sentences
from dpem_core.report.economics._cost_effectiveness import incremental_table
from dpem_core.report.economics._story import economic_story
from dpem_core.report.economics._summary import shared_economics


def appraisal_slides_content(appraisal: Appraisal) -> bytes:
    appraisal = shareable(appraisal)
    deck, overview, arms = Deck(), overview_table(appraisal), judged_arms(appraisal.overall)
    deck.table("The result", overview, result_sentences(appraisal)[0] * (len(arms) == 1))
    for arm in arms:
        for tell in appraisal_story(appraisal):
            deck.slide(tell(appraisal, arm))
        deck.table("Scenarios", appraisal_scenario_table(appraisal, arm))
    most_gained = max(arms, key=lambda arm: float(appraisal.years("alive", arm).estimate))
    for tell in economic_story(appraisal):  # each chart has every arm, so one arm's slide will do
        deck.slide(tell(appraisal, most_gained))
    if (economics := shared_economics(appraisal)) and not economics.why_no_comparison():
        deck.table("Cost-effectiveness", incremental_table(economics))
    cap = cap_table(appraisal)
    deck.table("The endpoints together", replace(cap, note=" ".join([cap.note, *pairing_sentences(appraisal)])))
    deck.warnings(all_warnings(appraisal))
    return deck.content()
