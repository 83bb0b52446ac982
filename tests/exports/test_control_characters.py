"""No text of a user's can corrupt an export."""

import io
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import dpem_core as dpem
from dpem_core.analysis._run import run_analysis
from dpem_core.exports._document import Document
from dpem_core.exports._powerpoint import slides_content
from dpem_core.exports._word import report_content
from dpem_core.exports._workbook import workbook_content
from dpem_core.report._charts import survival_chart
from dpem_core.report._matplotlib import image

MARKS = "\x00\x01\x0b\x1b\uffff"


def text_of(content):
    """Every part of an Office file, through a strict parser."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = [ElementTree.fromstring(archive.read(name)) for name in archive.namelist() if name.endswith(".xml")]
    return " ".join(" ".join(text for part in parts for text in part.itertext()).split())


@pytest.fixture(scope="module")
def marked(two_arms):
    analysis = dpem.Analysis(
        horizon=5,
        cycle_length=1,
        models=[dpem.Parametric(kind="exponential", name=f"My{MARKS}model")],
        base_case=f"My{MARKS}model",
        base_case_reason=f"My{MARKS}reason",
        scenarios=[{"name": f"My{MARKS}scenario", "discount_rate": 0}, {"name": "<r>R & D</r>"}],
        comparators=[{"name": f"My{MARKS}rival", "hazard_ratio": 1, "lower": 0.5, "upper": 2}],
    )
    return run_analysis(analysis, replace(two_arms, arms=(f"My{MARKS}arm", "Treated")))


@pytest.mark.parametrize("export", [workbook_content, report_content, slides_content])
def test_each_export_is_well_formed_and_keeps_the_words(marked, export, monkeypatch):
    picture = image(survival_chart(marked), "png", size=(1, 1))
    for module in ("_document", "slides._page"):  # pictures hold no text, and are most of the time
        monkeypatch.setattr(f"dpem_core.exports.{module}.image", lambda *_, **__: picture)
    text = text_of(export(marked))
    assert all(f"My {word}" in text for word in ("model", "reason", "scenario", "rival", "arm"))
    assert "<r>R & D</r>" in text


def test_a_documents_title_and_a_chart(marked):
    assert "My title" in text_of(Document(f"My{MARKS}title").content())
    words = " ".join(ElementTree.fromstring(image(survival_chart(marked), "svg")).itertext())
    assert "My model" in " ".join(words.split())
