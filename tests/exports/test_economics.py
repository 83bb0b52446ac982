"""What the exports carry of QALYs, costs and waiting, and what they withhold."""

import io
import json
import re
import zipfile

import pytest

import dpem_core as dpem
from dpem_core.appraisal import _exported_draws
from dpem_core.appraisal._exported_draws import exported_draws
from dpem_core.appraisal._file import appraisal_files
from dpem_core.appraisal.economics._confidential import WITHHELD
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._incremental import against_control, threshold_price
from dpem_core.cli import main
from dpem_core.exports._appraisal_slides import appraisal_slides_content
from dpem_core.exports._appraisal_word import appraisal_report_content
from dpem_core.exports._appraisal_workbook import appraisal_workbook_content
from tests.appraisal.trials import CONSTANT, endpoint, inner
from tests.exports.test_appraisal_documents import paragraphs, slides
from tests.exports.test_appraisal_workbook import sheets_of
from tests.report.appraisal.cases import TWO_ARMS
from tests.report.test_base_case import recalculated

PRICE = 23_457
COSTS = {"progression_free": 2e3, "progressed": 6e3, "drug": {"T": PRICE}, "stop_after": {"T": 2.1}}
COSTS |= {"at_start": {"T": 500}, "at_death": 7e3}
UTILITIES = {"progression_free": 0.8, "progressed": 0.6}


@pytest.fixture(autouse=True)
def _few_draws(monkeypatch):
    monkeypatch.setattr(_exported_draws, "DRAWS", 20)


@pytest.fixture(scope="module")
def priced():
    shared = {"horizon": 20, "population": {"example": "us", "age": 60.5, "female_share": 0.4}}
    overall, progression = (endpoint(TWO_ARMS, name, {"kind": "weibull"}, **shared) for name in ("os", "pfs"))
    settings = {"utilities": UTILITIES, "costs": COSTS, "threshold": 30_000, "transitions": CONSTANT}
    return inner(dpem.appraise(overall=overall, progression=progression, severity_weighted=True, **settings))


def results(sheets):
    return {row[0]: row[1:3] for row in sheets["Economics"]}


def test_libreoffice_recalculates_the_qalys_and_costs_for_any_input_and_draw(priced, tmp_path):
    content = appraisal_workbook_content(priced)
    stored, economics = results(sheets := sheets_of(content)), Economics(priced)
    assert stored["QALYs"] == pytest.approx([economics.qalys(arm).estimate for arm in "CT"], rel=3e-4)
    assert stored["ICER, against the first arm"][1] == pytest.approx(against_control(economics, "T").ratio, rel=1e-3)
    row = {one[0]: at for at, one in enumerate(sheets["Economics"], 1)}
    changes = {"Utility, progressed": 0.5, "Drug cost, T": 9_000, "Years until the drug stops, T": 4, "Threshold": 2e4}
    cells = {f"Economics_B{row[label]}": value for label, value in changes.items()}
    found = results(recalculated(content, tmp_path, Selector_B2=5, **cells))
    costs = COSTS | {"drug": {"T": 9_000}, "stop_after": {"T": 4}}
    changed = Economics(priced.with_settings(utilities=UTILITIES | {"progressed": 0.5}, costs=costs, threshold=2e4))
    draw = exported_draws(priced)[4] - 1
    assert found["QALYs"] == pytest.approx([changed.qalys(arm).draws[draw] for arm in "CT"], rel=3e-4)
    assert found["Cost, £"] == pytest.approx([changed.cost(arm).draws[draw] for arm in "CT"], rel=3e-4)
    assert changed.weight == economics.weight > 1
    assert found["Net benefit, £"][1] == pytest.approx(changed.net_benefit("T").draws[draw], abs=15)


def test_page_one_and_the_slides_give_the_icer_and_the_value_of_waiting(priced, one_picture):
    ratio = against_control(Economics(priced), "T").ratio
    report = [text for _, text in paragraphs(io.BytesIO(appraisal_report_content(priced)))]
    first_page = " ".join(report[: report.index("What the result rests on")])
    for text in (first_page, " ".join(slides(io.BytesIO(appraisal_slides_content(priced))))):
        assert f"is £{ratio:,.0f} a QALY" in text and "that certainty is worth" in text and "This is a screen" in text


def test_no_export_of_a_confidential_appraisal_has_anything_from_which_a_price_follows(priced, one_picture):
    def words(appraisal):
        """Without what holds a date. A chart's own workbook does, and has no more than the chart."""
        makers = appraisal_report_content, appraisal_slides_content, appraisal_workbook_content
        files = [zipfile.ZipFile(io.BytesIO(make(appraisal))) for make in makers]
        parts = [
            b"".join(file.read(name) for name in sorted(file.namelist()) if not re.search("docProps|embed", name))
            for file in files
        ]
        undated = [re.sub(rb"Written [^<]*", b"", part) for part in parts]
        return [*undated, *appraisal_files({}, appraisal.settings).values()]

    secret = priced.with_settings(confidential=True)
    found = words(secret)
    assert found == words(secret.with_settings(costs={"drug": {"T": 1}}))
    assert all(WITHHELD.encode() in part and b"QALYs gained" in part for part in found[:3])


def test_the_command_line_gives_the_same_numbers(priced, tmp_path, capsys):
    analyses = {
        kind: results.analysis.replace(
            data={"path": "t.csv", "time": f"{name}_years", "event": f"{name}_event", "arm": "arm", "control": "C"}
        )
        for (kind, results), name in zip(priced.endpoints.items(), ("os", "pfs"), strict=True)
    }
    for name, text in appraisal_files(analyses, priced.settings).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    TWO_ARMS.to_csv(tmp_path / "t.csv", index=False)
    assert main(["appraise", str(tmp_path / "appraisal.toml"), "--json"]) == 0
    found, economics = json.loads(capsys.readouterr().out)["economics"], Economics(priced)
    assert found["net_benefit"]["T"]["estimate"] == pytest.approx(economics.net_benefit("T").estimate, abs=2)
    assert found["threshold_price"]["T"] == pytest.approx(threshold_price(economics, "T"), abs=2)
    assert all(0 <= wait["value"] <= found["value_of_certainty"]["value"] for wait in found["waiting"])
    (tmp_path / "appraisal.toml").write_text('overall = "overall.toml"\ncosts.drug.New = 1')
    assert main(["appraise", str(tmp_path / "appraisal.toml")]) == 2
    assert "there is no arm 'New'" in capsys.readouterr().err
