import contextlib
import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dpem_core as dpem
from dpem_core import _limits
from dpem_core._progress import Progress
from dpem_core.analysis import _run
from dpem_core.analysis._records import result_records
from dpem_core.analysis._run import fit_models
from dpem_core.analysis._warnings import warnings_of
from dpem_core.data._survival import of_arm
from dpem_core.exports._word import report_content
from dpem_core.trial._kaplan_meier import kaplan_meier
from dpem_core.trial._summary import summarise
from dpem_core.workspace._edits import with_model
from dpem_core.workspace._project import Fitted, Project, Source
from dpem_core.workspace._project_format import FORMAT, MANIFEST, project_content, read_project
from tests.analysis.strategies import ANALYSES
from tests.helpers import FIXTURES, read

RELEASED = (FIXTURES / "project-format-1.dpem").read_bytes()


def edited(edit):
    source, output = zipfile.ZipFile(io.BytesIO(RELEASED)), io.BytesIO()
    parts = {name: source.read(name) for name in source.namelist()}
    manifest = json.loads(parts.pop(MANIFEST))
    edit(manifest, parts)
    with zipfile.ZipFile(output, "w") as archive:
        for name, content in {MANIFEST: json.dumps(manifest), **parts}.items():
            archive.writestr(name, content)
    return output.getvalue()


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_each_released_format_opens_whole(number):
    project = read_project((FIXTURES / f"project-format-{number}.dpem").read_bytes())
    expected = json.loads((FIXTURES / f"project-format-{number}.json").read_text())
    assert not project.unfitted() and all(project.studies())
    assert (len(project.data.time), list(project.data.covariates), project.source.name) == (40, ["age"], "trial.csv")
    assert project.analysis.elicitation.adoptions[0].matches[0].wanted == (0.1, 0.15, 0.2)
    assert [one.get("rmst_horizon") for one in result_records(project.results)] == [
        pytest.approx(one) for one in expected
    ]


def test_results_survive_the_round_trip_exactly():
    project = read_project(RELEASED)
    again = read_project(project_content(project))
    assert result_records(again.results) == result_records(project.results)
    assert (again.sensitivity, again.backtest, again.source.content) == (
        project.sensitivity,
        project.backtest,
        project.source.content,
    )


@settings(max_examples=50)
@given(ANALYSES, st.text(max_size=10), st.binary(max_size=50))
def test_any_settings_survive_the_round_trip(analysis, name, content):
    again = read_project(project_content(Project(analysis, Source(name, content))))
    assert (again.analysis, again.source.name, again.source.content) == (analysis, name, content)


def test_without_patients_no_time_of_theirs_is_kept_and_results_still_export():
    project = read_project(RELEASED)
    content = project_content(project.without_patients())
    archive, again = zipfile.ZipFile(io.BytesIO(content)), read_project(content)
    assert not [name for name in archive.namelist() if name.startswith(("data", "source"))]
    own_times = {repr(time) for time in project.data.time.tolist() if time < 3}
    assert own_times and not [time for time in own_times if time.encode() in archive.read(MANIFEST)]
    assert result_records(again.results) == result_records(project.results)
    assert report_content(again.results, *again.studies())[:2] == b"PK"


@settings(max_examples=150)
@given(st.integers(0, len(RELEASED) - 1), st.integers(1, 255), st.booleans())
def test_a_damaged_file_is_refused_or_still_whole(position, flip, cut_short):
    content = RELEASED[:position] + (
        b"" if cut_short else bytes([RELEASED[position] ^ flip]) + RELEASED[position + 1 :]
    )
    with contextlib.suppress(dpem.InputError):
        assert result_records(read_project(content).results) == result_records(read_project(RELEASED).results)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda manifest, _: manifest.update(format=FORMAT + 1), "newer version"),
        (lambda manifest, _: manifest["source"].update(part="../../trial.csv"), "damaged"),
        (lambda manifest, _: manifest["data"]["time"].update(type="|O"), "damaged"),
        (lambda manifest, _: manifest["data"]["time"].update(shape=[10**12]), "limit"),
        (lambda manifest, parts: parts.update({manifest["data"]["time"]["part"]: bytes(320)}), "do not agree"),
        (lambda _, parts: parts.popitem(), "damaged"),
    ],
)
def test_an_edited_file_is_refused(edit, cause):
    with pytest.raises(dpem.InputError, match=cause):
        read_project(edited(edit))


def test_a_project_that_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(_limits, "UNPACKED_BYTES", 10_000)
    with pytest.raises(dpem.InputError, match="unpacks to more"):
        read_project(RELEASED)


def test_a_fit_is_out_of_date_exactly_when_its_inputs_change():
    project = read_project(RELEASED)
    first, everything = project.analysis.models[0], [model.name for model in project.analysis.models]

    def stale(analysis):
        return replace(project, analysis=analysis).out_of_date()

    assert stale(with_model(project.analysis, first.replace(pace=2))) == [first.name]
    assert stale(project.analysis.replace(horizon=11)) == stale(project.analysis.replace(seed=2)) == everything
    assert stale(project.analysis.replace(discount_rate=0, treatment_effect={})) == []
    assert replace(project, trial=project.trial.replace(checksum="other")).out_of_date() == everything
    renamed = replace(project, analysis=with_model(project.analysis, first.replace(name="New name"), first.name))
    assert renamed.results.models()[0] == "New name"


def test_open_project_gives_the_saved_results_with_no_refit(monkeypatch, tmp_path):
    monkeypatch.setattr(_run, "_fit_model", None)
    results = dpem.open_project(str(FIXTURES / "project-format-1.dpem"))
    held = json.loads((FIXTURES / "project-format-1.json").read_text())
    assert results.table()["rmst_horizon.estimate"][:8].tolist() == pytest.approx([one["estimate"] for one in held[:8]])
    assert results.analysis.treatment_effect.kind == "wanes"
    dpem.write_workbook(results, tmp_path / "book.xlsx")
    assert zipfile.is_zipfile(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no file"),
        (RELEASED[:5_000], "damaged"),
        (b"years,status\n1,0\n", "not a project"),
        (project_content(Project()), "No model had been fitted"),
        (edited(lambda manifest, _: manifest["analysis"].update(seed=2)), "out of date"),
    ],
    ids=["missing", "cut short", "another kind", "empty", "out of date"],
)
def test_open_project_says_why_there_are_no_results(tmp_path, content, cause):
    if content:
        (tmp_path / "work.dpem").write_bytes(content)
    with pytest.raises(dpem.InputError, match=cause):
        dpem.open_project(tmp_path / "work.dpem")


def test_open_project_never_shows_a_model_that_was_out_of_date(tmp_path):
    (tmp_path / "work.dpem").write_bytes(edited(lambda manifest, _: manifest["analysis"]["model"][0].update(pace=2)))
    results = dpem.open_project(tmp_path / "work.dpem")
    assert "Consensus" not in set(results.table().model)
    for use in (lambda: results.curves("Consensus", "Control"), lambda: dpem.write_report(results, tmp_path / "r")):
        with pytest.raises(dpem.InputError, match="out of date"):
            use()


def as_format_1(project):
    source, output = zipfile.ZipFile(io.BytesIO(project_content(project))), io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name in source.namelist():
            content = source.read(name)
            archive.writestr(name, json.dumps(json.loads(content) | {"format": 1}) if name == MANIFEST else content)
    return output.getvalue()


def test_a_format_1_fit_to_rounded_times_is_kept_but_flagged():
    years = np.ceil(np.random.default_rng(0).exponential(3, 200))
    data, analysis = read(years, years > 0), dpem.Analysis(horizon=40, models=[dpem.Parametric(kind="weibull")])
    [(inputs, fits)] = _run.fit_models(analysis, analysis.models, data, Progress())
    project = Project(analysis, None, data, summarise(data), (Fitted(inputs, tuple(fits)),))
    assert not warnings_of(read_project(project_content(project)).results, "Weibull")
    assert "less allowance for rounded" in warnings_of(read_project(as_format_1(project)).results, "Weibull")[0]


@pytest.mark.parametrize("with_patients", [True, False])
def test_a_format_1_curve_that_was_carried_flat_gets_its_own_period(with_patients):
    times, limit = np.random.default_rng(0).exponential(5, 400), np.repeat([10, 2], 200)
    data = read(np.minimum(times, limit), times < limit, arm=np.repeat(["C", "T"], 200))
    trial, short = summarise(data), of_arm(data, "T")
    carried = trial.arms[1].replace(mean_survival=kaplan_meier(short).mean_survival(10))
    old = Project(data=data if with_patients else None, trial=trial.replace(arms=(trial.arms[0], carried)))
    assert read_project(as_format_1(old)).trial.arms[1].mean_survival[0] == pytest.approx(short.time.mean())


def test_edition_2_gives_its_rivals_and_its_scenarios_without_the_patients(two_arms):
    drift = {"kind": "past_trials", "edition": 2, "endpoint": "overall", "setting": "other"}
    analysis = dpem.Analysis(
        horizon=20,
        models=[dpem.Dpem(drift=drift)],
        sampler={"draws": 100},
        population={"example": "us", "age": 70, "female_share": 0.5},
        comparators=[{"name": "Rival", "hazard_ratio": 0.8, "lower": 0.64, "upper": 1.0}],
        treatment_effect={"kind": "lasts"},
    )
    [(inputs, fits)] = fit_models(analysis, analysis.models, two_arms, Progress())
    project = Project(analysis, data=two_arms, trial=summarise(two_arms), fitted=(Fitted(inputs, tuple(fits)),))
    opened = read_project(project_content(project.without_patients()))
    assert result_records(opened.results) == result_records(project.results)
    older = analysis.replace(population=analysis.population.replace(age=75))
    assert replace(opened, analysis=older).out_of_date() == ["DPEM"]
