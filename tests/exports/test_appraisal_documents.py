"""An appraisal's report and slides lead with its endpoints together."""

import io

import docx
import pptx
import pytest

import dpem_core as dpem
from dpem_core.appraisal._cautions import cautions
from dpem_core.exports._appraisal_slides import appraisal_slides_content
from dpem_core.exports._appraisal_word import appraisal_report_content
from dpem_core.report._listing import written
from tests.appraisal.trials import endpoint, inner
from tests.report.appraisal.cases import TWO_ARMS, alone, public, whole

pytestmark = pytest.mark.usefixtures("one_picture")


def paragraphs(source):
    return [(one.style.name, one.text) for one in docx.Document(source).paragraphs]


def slides(source):
    deck = pptx.Presentation(source).slides
    return [" ".join(shape.text for shape in slide.shapes if shape.has_text_frame) for slide in deck]


def test_the_report_leads_with_the_states_and_then_has_each_endpoint_in_its_own_words(tmp_path):
    own = whole().endpoints["progression"]
    study = dpem.backtest(own.analysis, own.data, 2)
    dpem.write_report(public(), tmp_path / "r.docx", backtest={"progression": study})
    found = paragraphs(tmp_path / "r.docx")
    names = "Overall survival", "Progression-free survival", "Time on treatment"
    starts = [found.index(("Heading 1", name)) for name in names]
    assert written(whole().gain("progressed", "T").interval()) in found[3][1]
    assert starts[1] < found.index(("Heading 2", "Back-test")) < starts[2]
    assert "Progression-free years gained with T" in " ".join(text for _, text in found[starts[1] : starts[2]])
    assert not any("event-free" in text for _, text in found)
    with pytest.raises(dpem.InputError, match="dictionary with keys"):
        dpem.write_report(public(), tmp_path / "r.docx", backtest=study)


def test_every_warning_is_on_page_one_and_in_the_slides_and_unpaired_data_are_no_obstacle():
    old = {"example": "us", "age": 80, "female_share": 0.5}
    progression = endpoint(TWO_ARMS[1:], "pfs", {"kind": "loglogistic"}, horizon=25, population=old)
    found = inner(dpem.appraise(overall=endpoint(TWO_ARMS, "os", horizon=25), progression=progression))
    warnings = [*cautions(found), "Progression-free survival. m (C): The hazard falls below the general population's"]
    report = [text for _, text in paragraphs(io.BytesIO(appraisal_report_content(found, {})))]
    first_page = " ".join(report[: report.index("What the result rests on")])
    deck = " ".join(slides(io.BytesIO(appraisal_slides_content(found))))
    assert len(warnings) > 1 and all(text in first_page and text in deck for text in warnings)
    assert found.why_no_illness_death() in report and "assumed correlation" in deck


def test_the_slides_lead_with_both_endpoints(tmp_path):
    dpem.write_slides(public(), tmp_path / "s.pptx")
    first, *rest = slides(tmp_path / "s.pptx")
    assert all(written(whole().gain(state, "T").interval()) in first for state in ("alive", "progression_free"))
    assert sum("The assumption for" in text for text in rest) == 3


def test_overall_survival_can_stand_alone():
    mean = written(float(alone().years("alive").estimate))
    assert f"to 40 years is {mean} years" in paragraphs(io.BytesIO(appraisal_report_content(alone(), {})))[3][1]
    assert f"to 40 years is {mean} years" in slides(io.BytesIO(appraisal_slides_content(alone())))[0]
