"""The committee's files, with many arms, long names and a long reason."""

import io
import zipfile

import docx
import numpy as np
import openpyxl
import pptx
import pytest
from PIL import Image

import dpem_core as dpem
from dpem_core.analysis._run import run_analysis
from dpem_core.exports._archive import archive, packed
from dpem_core.exports._document import Document
from dpem_core.exports._powerpoint import slides_content
from dpem_core.report import _fonts, _matplotlib
from dpem_core.report._chart import Chart, Panel, Series
from dpem_core.report._listing import Heading, Listing
from tests.helpers import read

ARMS = ["対照群", "A drug with a long name, 200 mg every three weeks, plus chemotherapy", "=1+1", "D"]
REASON = " ".join(f"reason{number}" for number in range(200))


@pytest.fixture(scope="module")
def crowded():
    times = np.random.default_rng(0).exponential(3, 200)
    data = read(np.minimum(times, 3), times < 3, arm=np.repeat(ARMS, 50), control=ARMS[0])
    models = [dpem.Parametric(kind="gompertz"), dpem.Parametric(kind="exponential")]
    return run_analysis(dpem.Analysis(horizon=20, models=models, base_case="Gompertz", base_case_reason=REASON), data)


@pytest.fixture(scope="module")
def deck(crowded):
    return pptx.Presentation(io.BytesIO(slides_content(crowded)))


def test_nothing_runs_off_a_slide_and_none_of_the_reason_is_lost(deck):
    shapes = [shape for slide in deck.slides for shape in slide.shapes]
    for shape in [*shapes, *deck.slide_master.shapes]:
        assert shape.top + shape.height <= deck.slide_height and shape.left + shape.width <= deck.slide_width
    assert max(shape.left + shape.width for shape in deck.slide_master.shapes) > 0.95 * deck.slide_width
    words = " ".join(shape.text for shape in shapes if shape.has_text_frame).split()
    assert [word for word in words if word.startswith("reason")] == REASON.split()


def test_a_chart_is_powerpoints_own_with_the_models_numbers_and_names_as_text(deck, crowded):
    [slide, *_] = (one for one in deck.slides if one.shapes.title.text.startswith("Mean "))
    [shape] = (one for one in slide.shapes if one.has_chart)
    assert "=1+1" in shape.element.xpath(".//p:cNvPr")[0].get("descr")
    rows = list(openpyxl.load_workbook(io.BytesIO(shape.chart.part.chart_workbook.xlsx_part.blob)).active.iter_rows())
    start = next(at for at, row in enumerate(rows) if row[1].value == "=1+1")
    time, share = (cell.value for cell in rows[start + 100])
    assert rows[start][1].data_type == "s"
    assert share == pytest.approx(crowded.curves("Gompertz", "=1+1").survival(time).estimate, abs=1e-4)


def test_an_assumptions_slide_says_at_most_three_things_and_keeps_the_rest_for_the_speaker(deck):
    slide = next(one for one in deck.slides if one.has_notes_slide)
    [points] = (one.text_frame.paragraphs for one in slide.shapes if one.has_text_frame and "As fitted" in one.text)
    assert len(points) <= 3 and "in years 0 to 1.5" in points[-1].text
    assert "goes on for life" in slide.notes_slide.notes_text_frame.text


def test_a_low_hazards_axis_runs_between_powers_of_ten():
    times = np.random.default_rng(0).exponential(30, 2_000)
    analysis = dpem.Analysis(horizon=20, models=[dpem.Parametric(kind="exponential")])
    deck = pptx.Presentation(io.BytesIO(slides_content(run_analysis(analysis, read(np.minimum(times, 3), times < 3)))))
    slide = next(one for one in deck.slides if one.has_notes_slide)
    [axis] = (one.chart.value_axis for one in slide.shapes if one.has_chart)
    powers = np.log10([axis.minimum_scale, axis.maximum_scale])
    assert powers == pytest.approx(powers.round()) and axis.minimum_scale < 1 / 30 < axis.maximum_scale <= 1


def forest(names):
    series = [Series("", [1], [row], "#000000", "points", [0], [2], legend=False) for row in range(len(names))]
    return Chart("Title", "Years", "", [Panel(name, series) for name in "ABCD"], rows=names)


def test_a_tall_chart_fits_its_page_and_a_short_table_stays_on_one():
    document = Document("Title")
    document.chart(forest([f"Model {number}" for number in range(25)]))
    for size in (6, 60):
        document.table(Listing("Table", [Heading("Name")], [["row"]] * size, "A note."))
    word = docx.Document(io.BytesIO(document.content()))
    page = word.sections[0]
    assert word.inline_shapes[0].height < 0.9 * (page.page_height - page.top_margin - page.bottom_margin)
    kept = [[row.cells[0].paragraphs[0].paragraph_format.keep_with_next for row in table.rows] for table in word.tables]
    assert all(kept[0]) and not all(kept[1])


def test_letters_that_no_font_has_are_remarked_on(monkeypatch):
    def height(name):
        return Image.open(io.BytesIO(_matplotlib.image(forest([name]), "png"))).height

    monkeypatch.setattr(_fonts.font_manager, "findSystemFonts", list)
    assert _fonts.families_for("Ελληνικά, кириллица") == (["DejaVu Sans"], True)
    assert not _fonts.families_for("試験")[1] and height("試験") > height("Trial")


def test_an_archive_is_one_that_zipfile_reads():
    with zipfile.ZipFile(io.BytesIO(archive([packed("a/b.xml", [b"one", b"two"], None), packed("c", [], 9)]))) as found:
        assert found.testzip() is None and [found.read(name) for name in found.namelist()] == [b"onetwo", b""]
