import csv
import io
import re
from dataclasses import replace

import docx
import numpy as np
import openpyxl
import pptx
import pytest
from python_calamine import CalamineWorkbook
from scipy import integrate

import dpem_core as dpem
from dpem_core.analysis._file import parse_analysis
from dpem_core.analysis._run import run_analysis
from dpem_core.exports._powerpoint import slides_content
from dpem_core.exports._word import report_content
from dpem_core.exports._workbook import workbook_content
from dpem_core.report import _charts, _fit_tables, _tables
from dpem_core.report._matplotlib import image
from dpem_core.report._methods import methods_paragraphs
from dpem_core.report._plotly import plotly_figure
from dpem_core.report._slides import story
from dpem_core.workspace._project_format import read_project
from tests.helpers import FIXTURES, read, run_one

ODD = "=1+1", "<b>A & B</b>"


@pytest.fixture(scope="module")
def sheets(results):
    book = CalamineWorkbook.from_filelike(io.BytesIO(workbook_content(results)))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def draws_in(sheets, model, arm):
    title = f"Draws of event-free survival: {model}"
    [rows] = [rows for rows in sheets.values() if rows[0][0] == title and rows[1][1] == arm]
    numbers = np.array(rows[4:], float)
    assert numbers.shape == (241, 1_002)
    return integrate.trapezoid(numbers[:, 2:], numbers[:, 1], axis=0)


def all_text(content):
    document = docx.Document(io.BytesIO(content))
    return [p.text for p in document.paragraphs] + [
        cell.text for table in document.tables for row in table.rows for cell in row.cells
    ]


def test_the_workbooks_draws_integrate_to_the_mean_survival_on_screen(results, sheets):
    for fit in results.working():
        on_screen, areas = results.means(fit).horizon, draws_in(sheets, fit.model, fit.arm)
        assert areas.mean() == pytest.approx(
            results.curves(fit.model, fit.arm).mean_survival(20).draws.mean(), abs=0.005
        )
        assert areas.mean() == pytest.approx(on_screen.estimate, abs=0.05 if fit.likelihood else 0.005)
        assert np.quantile(areas, [0.025, 0.975]) == pytest.approx(on_screen[1:], abs=0.3 * areas.std())


def test_the_curves_sheet_integrates_to_every_estimate(results, sheets):
    numbers = np.array(sheets["Curves"][4:], float)
    areas = integrate.trapezoid(numbers[:, 2::4], numbers[:, 1], axis=0)
    assert areas == pytest.approx([results.means(fit).horizon.estimate for fit in results.working()], abs=0.002)
    np.testing.assert_allclose(np.cumprod(1 - numbers[:, 5]), numbers[:, 2], atol=2e-5)


def test_draws_are_paired_across_arms(results, sheets):
    gains = draws_in(sheets, "Joint", "Treated") - draws_in(sheets, "Joint", "Control")
    treated, control = (results.curves("Joint", arm).mean_survival(20).draws for arm in ("Treated", "Control"))
    assert gains.std() == pytest.approx(np.std(treated - control), rel=0.1)
    assert gains.std() < 0.7 * np.hypot(treated.std(), control.std())


def test_the_parameters_sheet_rebuilds_the_curve(results, sheets):
    rows = sheets["Parameters"]
    at = [row[0] for row in rows].index("Weibull: Control")
    shape, scale = (np.exp(rows[at + offset][1]) for offset in (3, 4))
    assert np.exp(-((7 / scale) ** shape)) == pytest.approx(
        results.curves("Weibull", "Control").survival(7).interval().estimate, abs=1e-4
    )


def test_too_large_a_workbook_is_refused(results):
    with pytest.raises(dpem.InputError, match="longer cycle"):
        workbook_content(replace(results, analysis=results.analysis.replace(cycle_length=1 / 365)))


def test_aic_and_loo_are_in_separate_tables(results):
    by_aic, by_loo = ({row[0] for row in table.rows} for table in _fit_tables.fit_tables(results))
    assert (by_aic, by_loo) == ({"Exponential", "Weibull"}, {"DPEM", "Joint", "Piecewise exponential"})


def test_a_median_beyond_the_horizon_is_not_reached(two_arms):
    results = run_analysis(dpem.Analysis(horizon=3, models=[dpem.Parametric(kind="exponential")]), two_arms)
    assert _tables.landmark_table(results).text_rows()[1][-1] == "not reached"


def test_the_methods_come_from_the_settings(results):
    text = " ".join(methods_paragraphs(results))
    assert all(
        fact in text for fact in ("400 patients", "20 years", "shape 4, rate 12", "wanes from year 3", "jointly")
    )


def test_the_report_holds_what_is_needed_to_audit_and_reproduce_it():
    project = read_project((FIXTURES / "project-format-1.dpem").read_bytes())
    texts = all_text(report_content(project.results, *project.studies()))
    assert {
        "Methods",
        "Warnings",
        "Diagnostics",
        "Sensitivity analysis",
        "Back-test",
        "Late relapse is common.",
        project.data.checksum,
    } <= set(texts)
    assert any("did not converge" in text for text in texts)
    [settings] = [text for text in texts if text.startswith("format = 1")]
    assert parse_analysis(settings.encode(), None)[0] == project.analysis


def test_slides_give_the_tables_numbers(results):
    slides = [make(results, "Joint", "Treated") for make in story(results)]
    gain = results.life_years_gained("Joint", "Treated")
    assert f"gains {gain.years.estimate:.1f} event-free years" in slides[3].message
    assert slides[4].message.startswith(f"{gain.share_beyond.estimate:.0%}")


class TestNamesStayText:
    @pytest.fixture(scope="class")
    @classmethod
    def odd(cls, two_arms):
        models = [dpem.Parametric(kind="weibull", name="_$x^$ %{y} http://a.invalid")]
        return run_analysis(dpem.Analysis(horizon=5, cycle_length=1, models=models), replace(two_arms, arms=ODD))

    def test_in_the_workbook(self, odd):
        book = openpyxl.load_workbook(io.BytesIO(workbook_content(odd)))
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
        assert set(ODD) <= {cell.value for cell in cells}
        formulas = " ".join(cell.value for cell in cells if cell.data_type == "f")
        assert not [cell for cell in cells if cell.hyperlink]
        assert "1+1" not in re.sub("'PSA[^']*'!", "", formulas)

    def test_in_the_slides(self, odd):
        shapes = [
            shape for slide in pptx.Presentation(io.BytesIO(slides_content(odd))).slides for shape in slide.shapes
        ]
        assert set(ODD) <= {cell.text for shape in shapes if shape.has_table for cell in shape.table.iter_cells()}

    def test_in_the_report(self, odd):
        assert set(ODD) <= set(all_text(report_content(odd)))

    def test_in_csv_files(self, odd):
        for content in (_tables.mean_survival_table(odd).csv(), _charts.survival_chart(odd).csv()):
            cells = {cell for row in csv.reader(io.StringIO(content.decode("utf-8-sig"))) for cell in row}
            assert {"'=1+1", ODD[1]} <= cells and ODD[0] not in cells

    def test_in_charts(self, odd):
        chart = _charts.survival_chart(odd)
        assert "<b>&lt;b&gt;A &amp; B&lt;/b&gt;</b>" in [
            note["text"] for note in plotly_figure(chart, 400).to_dict()["layout"]["annotations"]
        ]
        svg = image(chart, "svg").decode()
        assert "&lt;b&gt;A &amp; B&lt;/b&gt;" in svg and "_$x^$ %{y}" in svg
        assert image(chart, "png").startswith(b"\x89PNG")


def test_exported_survival_never_reaches_zero_and_keeps_its_digits(two_arms):
    results = run_one(replace(two_arms, time=two_arms.time / 30), {"kind": "exponential"}, 100, cycle_length=1)
    book = CalamineWorkbook.from_filelike(io.BytesIO(workbook_content(results)))
    curves, draws = (np.array(book.get_sheet_by_index(index).to_python()[4:], float) for index in (1, 4))
    assert curves[:, 2:5].min() > 0 and draws[:, 2:].min() > 0
    expected = results.curves("m", "Control").survival(curves[:, 1]).interval().estimate
    np.testing.assert_allclose(curves[:, 2], expected, rtol=1e-5)


def test_the_workbook_takes_an_emoji_and_holds_a_long_analysis_file_whole(two_arms, tmp_path):
    arms = np.array(["Control", "A very long name for an arm 💊💊 with a pill"])[two_arms.arm]
    times = np.linspace(0.001, 10, 5_000)
    drift = {"kind": "centred", "table": {"times": times.tolist(), "hazards": (0.2 + times / 77).tolist()}, "sd": 1}
    models = [dpem.Dpem(name="💊" * 9, drift=drift, after_trial=True)]
    analysis = dpem.Analysis(horizon=10, models=models, sampler={"chains": 1, "draws": 12})
    results = dpem.run(analysis, read(two_arms.time, two_arms.event, arm=arms))
    dpem.write_workbook(results, tmp_path / "w.xlsx")
    lines = [row[0] or "" for row in openpyxl.load_workbook(tmp_path / "w.xlsx")["Settings"].values]
    (tmp_path / "a.toml").write_text("\n".join(lines[lines.index("Analysis file") + 1 :]), encoding="utf-8")
    assert dpem.load_analysis(tmp_path / "a.toml") == analysis
    assert np.isfinite(results.table()["loo.elpd"]).all()
