"""The committee's slides for one endpoint."""

from dpem_core._errors import FitError
from dpem_core.analysis._results import Results
from dpem_core.analysis._scenarios import judged_arms
from dpem_core.exports.slides._deck import Deck
from dpem_core.report import _base_case
from dpem_core.report._slides import DATA, cautions, story
from dpem_core.report._tables import data_warnings, problems


def slides_content(results: Results, model: str | None = None) -> bytes:
    """For the base case, unless another model is named."""
    if (model := model or results.lead()) is None:
        raise FitError("The slides need a base case, or a first model, that fitted every arm.")
    deck, is_base_case = Deck(), model == results.analysis.base_case
    label = f" · {model}" + ", the base case" * is_base_case
    message = _base_case.result_sentences(results, model)[0].removesuffix(".") * (len(judged_arms(results)) == 1)
    deck.table(f"The result{label}", _base_case.result_table(results, model), message)
    if is_base_case and (reason := results.analysis.base_case_reason):
        deck.prose(f"The result{label}", "Why this model", [reason])
    for arm in judged_arms(results):
        for slide in (make(results, model, arm) for make in story(results)):
            warned = slide._replace(cautions=cautions(results, slide, model, arm, "the last slide"))
            deck.slide(warned, label * (slide.topic != DATA))
    deck.table(f"Scenarios{label}", _base_case.scenario_table(results, model))
    deck.warnings([*data_warnings(results), *problems(results, model)[1]])
    return deck.content()
