"""Excess hazard, cure and comparators; and that all outside evidence can be stored, tested and exported."""

import json
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core._progress import Progress
from dpem_core.analysis._file import analysis_text, parse_analysis
from dpem_core.analysis._records import result_records
from dpem_core.analysis._run import fit_models
from dpem_core.analysis._warnings import warnings_of
from dpem_core.baselines.models._parametric import FAMILY_LABELS
from dpem_core.exports._word import report_content
from dpem_core.exports._workbook import workbook_content
from dpem_core.report._matplotlib import image
from dpem_core.report._plotly import plotly_figure
from dpem_core.report._slides import story
from dpem_core.trial._summary import summarise
from dpem_core.workspace._project import Fitted, Project
from dpem_core.workspace._project_format import project_content, read_project
from tests.helpers import fit_one, flat_life_table, read, run_one
from tests.sampler.test_outside_evidence import COUNTS, POPULATION, patients

RIVAL = {"name": "Rival", "hazard_ratio": 0.8, "lower": 0.64, "upper": 1.0}


@pytest.mark.parametrize("ratio", [1, 2])
def test_over_a_constant_population_an_exponential_has_the_same_total_and_aic(ratio):
    data, population = patients(400, entry="e"), POPULATION | {"mortality_ratio": ratio}
    excess, plain = (
        fit_one(data, dpem.Parametric(kind="exponential", excess=flag), population=population) for flag in (True, False)
    )
    assert np.exp(excess.likelihood.estimates[0]) + 0.1 * ratio == pytest.approx(
        np.exp(plain.likelihood.estimates[0]), rel=1e-4
    )
    assert excess.likelihood.aic == pytest.approx(plain.likelihood.aic, abs=1e-4)


def test_each_patient_can_have_their_own_population_hazard():
    rng = np.random.default_rng(6)
    female, age = rng.random(8_000) < 0.5, rng.choice([30, 80], 8_000)
    own = np.where(age == 80, 0.2, 0.02) * np.where(female, 1, 2)
    time = rng.exponential(1 / (own + 0.05))
    rows = pd.DataFrame(
        {"years": np.minimum(time, 5), "event": time < 5, "age": age, "sex": np.where(female, "F", "M")}
    )
    tables = [
        {"sex": sex, "first_age": 0, "risks": (-np.expm1(-by * np.where(np.arange(120) < 60, 0.02, 0.2))).tolist()}
        for sex, by in (("female", 1), ("male", 2))
    ]
    data, population = dpem.read_data(rows, age="age", sex="sex"), {"age": 50, "female_share": 0.5, "tables": tables}
    for model in (dpem.Parametric(kind="exponential", excess=True), dpem.Dpem(excess=True, knot_rate=1e-30)):
        survival = fit_one(data, model, 20, population=population).curves.survival(20).interval().estimate
        assert survival == pytest.approx(np.exp(-20 * (own + 0.05)).mean(), rel=0.1)


def cured_trial(share, follow_up, size=3_000):
    rng = np.random.default_rng(7)
    time = np.where(rng.random(size) < share, np.inf, rng.exponential(1, size))
    time = np.minimum(time, rng.exponential(10, size))
    return read(np.minimum(time, follow_up), time < follow_up)


@pytest.mark.parametrize("kind", ["exponential", "weibull", "gompertz", "gamma", "generalised_gamma"])
def test_a_cured_share_is_recovered(kind):
    results = run_one(cured_trial(0.4, 8), dpem.Parametric(kind=kind, cure=True, excess=True), population=POPULATION)
    assert result_records(results)[0]["cured_share"]["estimate"] == pytest.approx(0.4, abs=0.03)
    assert results.means(results.fits[0]).horizon.estimate == pytest.approx(4 * -np.expm1(-3) + 0.6 / 1.1, abs=0.25)
    assert not [text for text in warnings_of(results, "m") if "cannot tell" in text]


@pytest.mark.parametrize("kind", FAMILY_LABELS)
@pytest.mark.parametrize(("share", "follow_up"), [(0, 3), (0.4, 0.5)])
def test_a_cure_that_the_data_cannot_tell_is_flagged(kind, share, follow_up):
    fit = fit_one(cured_trial(share, follow_up, 300), dpem.Parametric(kind=kind, cure=True))
    assert "cannot" in (fit.error or " ".join(fit.warnings))


@pytest.mark.parametrize("kind", ["exponential", "weibull", "lognormal"])
def test_a_joint_fit_with_nobody_cured_is_flagged_and_does_not_break_down(kind, two_arms):
    fit = fit_one(two_arms, dpem.Parametric(kind=kind, cure=True, arms="joint"))
    assert not fit.error and "cannot tell" in " ".join(fit.warnings)


def test_an_excess_model_needs_a_life_table(colon):
    with pytest.raises(dpem.InputError, match="needs a life table"):
        fit_one(colon, dpem.Parametric(kind="weibull", excess=True))


class TestComparator:
    def test_it_is_its_arm_under_the_ratio_and_its_doubt(self, two_arms):
        results = run_one(two_arms, dpem.Parametric(kind="exponential"), comparators=[RIVAL])
        ratio = (results.curves("m", "Rival").hazard(9) / results.curves("m", "Control").hazard(9)).interval()
        assert ratio == pytest.approx((0.8, 0.64, 1.0), rel=2e-3)
        rate = 0.8 * two_arms.event[:200].sum() / two_arms.time[:200].sum()
        assert results.means(results.fit("m", "Rival")).horizon.estimate == pytest.approx(
            -np.expm1(-30 * rate) / rate, rel=1e-4
        )

    def test_as_the_control_it_is_what_gains_are_against_and_effects_wane_to(self, colon):
        settings = {"comparators": [RIVAL | {"control": True}], "treatment_effect": {"kind": "stops", "start": 5}}
        results = run_one(colon, dpem.Dpem(), **settings)
        ratio = (results.curves("m", "all").hazard([4, 6]) / results.curves("m", "Rival").hazard([4, 6])).interval(
            median=True
        )
        assert (
            ratio.estimate == pytest.approx([1.25, 1], rel=1e-2)
            and results.life_years_gained("m", "all").years.estimate < 0
        )

    @pytest.mark.parametrize(
        ("changes", "cause"),
        [
            ({"lower": 0.9}, "outside its limits"),
            ({"upper": 10}, "centred on"),
            ({"arm": "Treted"}, "Did you mean"),
            ({"name": "Control"}, "name of an arm"),
        ],
    )
    def test_a_mistake_is_refused(self, two_arms, changes, cause):
        with pytest.raises(dpem.InputError, match=cause):
            run_one(two_arms, dpem.Parametric(kind="exponential"), comparators=[RIVAL | changes])


@pytest.fixture(scope="module")
def everything(two_arms):
    rng = np.random.default_rng(8)
    rows = pd.DataFrame({"years": two_arms.time, "event": two_arms.event, "arm": np.array(two_arms.arms)[two_arms.arm]})
    rows = rows.assign(
        w=rng.lognormal(0, 0.4, 400), e=two_arms.time * rng.uniform(0, 0.2, 400) * (rng.random(400) < 0.5), age=70
    )
    data = dpem.read_data(rows, arm="arm", weight="w", entry="e", age="age")
    models = [
        dpem.Dpem(arms="joint", coding="symmetric", excess=True, external=[COUNTS], after_trial=True),
        dpem.Parametric(kind="weibull", arms="joint", excess=True, cure=True),
        dpem.Spline(scale="odds"),
    ]
    population = {"age": 60, "tables": [flat_life_table(0.03)]}
    settings = {"population": population, "comparators": [RIVAL | {"control": True}], "sampler": {"draws": 200}}
    analysis = dpem.Analysis(
        horizon=20, models=models, treatment_effect={"kind": "wanes", "start": 5, "end": 9}, **settings
    )
    fitted = tuple(Fitted(inputs, tuple(fits)) for inputs, fits in fit_models(analysis, models, data, Progress()))
    return Project(analysis, None, data, summarise(data), fitted)


def test_all_of_it_is_saved(everything):
    assert parse_analysis(analysis_text(everything.analysis).encode(), None)[0] == everything.analysis
    for project in (everything, everything.without_patients()):
        assert result_records(read_project(project_content(project)).results) == result_records(everything.results)
    assert len(everything.results.working()) == 9
    assert read_project(project_content(everything)).data.checksum == everything.data.checksum


def test_a_path_in_a_stored_project_or_an_upload_is_never_opened(everything, tmp_path):
    (tmp_path / "r.csv").write_text("start,stop,n,r\n5,6,60,50")
    named = {"path": str(tmp_path / "r.csv"), "unit": "years"}
    with pytest.raises(dpem.InputError, match="an upload cannot read"):
        parse_analysis(
            f'horizon = 9\n[[model]]\nkind = "dpem"\nexternal = [{{ path = {named["path"]!r} }}]'.encode(), None
        )
    (tmp_path / "p.dpem").write_bytes(project_content(everything))
    with zipfile.ZipFile(tmp_path / "p.dpem") as source, zipfile.ZipFile(tmp_path / "q.dpem", "w") as changed:
        manifest = json.loads(source.read("project.json"))
        manifest["analysis"]["model"][0]["external"] = [named]
        for name in source.namelist():
            changed.writestr(name, json.dumps(manifest) if name == "project.json" else source.read(name))
    with pytest.raises(dpem.InputError, match="Unknown key 'path'"):
        dpem.open_project(tmp_path / "q.dpem")


def test_all_of_it_is_back_tested_and_exported(everything, tmp_path):
    results = everything.results
    study = dpem.backtest(everything.analysis, everything.data, 1.5)
    assert len(study.scores) == 6 and np.isfinite([score.log_score for score in study.scores if not score.error]).all()
    (tmp_path / "r.docx").write_bytes(report_content(results, backtest=study))
    text = " ".join(paragraph.text for paragraph in docx.Document(tmp_path / "r.docx").paragraphs)
    for phrase in ("effective sample size", "Registry counts for Control", "Cox hazard ratio", "not a randomised"):
        assert phrase in text
    assert workbook_content(results)
    for slide in story(results):
        chart = slide(results, "DPEM", "Treated").chart
        assert image(chart, "svg") and plotly_figure(chart, 300).data
