"""A project with several endpoints."""

import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core.analysis._analysis import Scenario
from dpem_core.appraisal._economic_inputs import OwnModel
from dpem_core.appraisal._exported_draws import exported_draws
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._own_model import accepted
from dpem_core.data._options import DataOptions
from dpem_core.data._other_endpoints import other_endpoints
from dpem_core.formats._table import table_from_frame
from dpem_core.workspace._endpoints import appraised, rows_out_of_order, scenarios_of, with_scenario
from dpem_core.workspace._facts import with_facts
from dpem_core.workspace._project import Source
from dpem_core.workspace._project_format import project_content, read_project
from dpem_core.workspace._shelf import Shelf
from dpem_core.workspace._workspace import Workspace
from tests.appraisal.adtte import adtte
from tests.appraisal.trials import patients
from tests.helpers import FIXTURES

WIDE = patients(np.random.default_rng(3), 60, rates=(0.6, 0.3))
OS = {"time": "os_years", "event": "os_event", "arm": "arm", "control": "C"}


def source(frame, name="trial.csv"):
    return Source(name, frame.to_csv(index=False).encode())


def quick(work):
    work.edit(lambda analysis: analysis.replace(models=[dpem.Parametric(kind="exponential")]))


def offers(work):
    options = work.analysis.data
    return {offer.kind: offer.options for offer in other_endpoints(work.table(work.project.source, options), options)}


def with_overall(frame=WIDE, **options):
    work = Workspace(Shelf(None))
    work.read(source(frame), DataOptions(path="trial.csv", **options or OS))
    work.edit(lambda analysis: with_facts(analysis, endpoint="overall"))
    work.change(lambda project: replace(project, confirmed=True))
    quick(work)
    return work


def with_both(frame=WIDE):
    work = with_overall(frame)
    work.add_endpoint("progression", offers(work)["progression"])
    quick(work)
    return work


def fit(work):
    work.start_fit()
    work.jobs["fit"].wait()
    assert work.jobs["fit"].state == "done", work.jobs["fit"].error


@pytest.mark.parametrize(
    ("names", "wanted"),
    [
        (("pfs_years", "pfs_event"), "progression"),
        (("Time to relapse (years)", "Relapsed"), "progression"),
        (("DFS.years", "DFS.status"), "progression"),
        (("ttd_years", "ttd_flag"), "treatment"),
        (("second_years", "second_event"), None),
    ],
)
def test_another_pair_of_columns_is_offered(names, wanted):
    rng = np.random.default_rng(0)
    frame = WIDE.drop(columns=["tot_years", "tot_event"]).rename(
        columns=dict(zip(("pfs_years", "pfs_event"), names, strict=True))
    )
    frame = frame.assign(
        sex=rng.choice(["F", "M"], len(frame)), dose_years=rng.uniform(0, 4, len(frame)), dose_cut=frame.id % 2
    )
    [offer] = other_endpoints(table_from_frame(frame), DataOptions(**OS))
    assert (offer.kind, offer.options.time, offer.options.event) == (wanted, *names)


def test_another_paramcd_is_one_step_and_pairs_by_the_subject():
    work = with_overall(
        adtte(WIDE).sample(frac=1, random_state=0), endpoint="OS", time="AVAL", event="CNSR", arm="TRTP", control="C"
    )
    assert {kind: options.endpoint for kind, options in offers(work).items()} == {
        "progression": "PFS",
        "treatment": "TDT",
    }
    work.add_endpoint("progression", offers(work)["progression"])
    assert (work.draft, work.project.kind, work.project.confirmed) == (None, "progression", True)
    assert work.analysis.models[0].drift.endpoint == "progression"
    quick(work)
    fit(work)
    found = appraised(work.project)
    rows = WIDE[WIDE.arm == "T"]
    wanted = rows.pfs_years.sum() / rows.pfs_event.sum()
    assert found.pairs("progression").by == "id"
    assert found.years("progression_free", "T").estimate == pytest.approx(wanted, rel=1e-3)


def test_what_is_shared_changes_in_both_and_the_rest_in_one():
    work = with_both()
    fit(work)
    work.edit(lambda analysis: analysis.replace(discount_rate=0.015, base_case="Exponential"))
    work.turn_to("overall")
    assert (work.analysis.discount_rate, work.analysis.base_case) == (0.015, None)
    work.read(work.project.source, work.analysis.data.replace(control="T", cut=2))
    work.edit(lambda analysis: analysis.replace(horizon=20))
    for one in work.project.endpoints:
        assert (one.trial.names, one.trial.follow_up, one.analysis.horizon) == (["T", "C"], 2, 20)
        assert one.out_of_date() == ["Exponential"]
    with pytest.raises(dpem.InputError, match="no two can be the same"):
        work.edit(lambda analysis: analysis.replace(endpoint="progression"))


def test_a_fit_is_kept_by_its_own_endpoint_whichever_is_in_hand():
    work = with_both()
    keep = work.keeper()
    work.turn_to("overall")
    keep(lambda project: replace(project, confirmed=False))
    assert [one.confirmed for one in work.project.endpoints] == [True, False]


def test_another_file_must_have_the_same_arms_and_nothing_is_lost():
    work = with_overall()
    work.add_endpoint("progression")
    other = WIDE[["id", "arm", "pfs_years", "pfs_event"]].set_axis(["id", "arm", "years", "event"], axis=1)
    work.upload(source(other.replace({"T": "Drug"}), "pfs.csv"))
    assert "must have the same arms" in str(work.draft.problem) and work.project.others[0].trial
    work.upload(source(other, "pfs.csv"))
    assert (work.draft, work.project.trial.names, work.project.confirmed) == (None, ["C", "T"], False)
    assert work.save() and len(work.shelf.entries()) == 1
    work.remove_endpoint("progression")
    assert (work.project.kind, work.project.others) == ("overall", ())


def test_the_same_columns_cannot_be_two_endpoints():
    work = with_overall()
    work.add_endpoint("progression", work.analysis.data)
    assert "times and events of overall survival" in str(work.draft.problem)
    work.turn_to("overall")
    assert work.project.others == ()


def test_rows_out_of_order_are_asked_about():
    frame = WIDE.copy()
    row = int(np.flatnonzero(frame.os_event)[0])
    frame.loc[row, "pfs_years"] = frame.os_years[row] + 1
    work = with_both(frame)
    [said] = rows_out_of_order(work.project)
    assert f"line {row + 2}" in said and "after death" in said and not work.project.confirmed


@pytest.mark.parametrize("with_patients", [True, False])
def test_every_endpoint_is_saved_and_comes_back(with_patients, tmp_path):
    work = with_both()
    fit(work)
    work.change(lambda project: replace(project, appraisal=project.appraisal.replace(correlation=0.3)))
    wanted = appraised(work.project).years("progressed", "T")
    (tmp_path / "both.dpem").write_bytes(
        project_content(work.project if with_patients else work.project.without_patients())
    )
    assert with_patients == any(
        name.startswith(("who-", "data-", "source-")) for name in zipfile.ZipFile(tmp_path / "both.dpem").namelist()
    )
    assert dpem.open_project(tmp_path / "both.dpem").analysis.endpoint == "overall"
    assert dpem.open_project(tmp_path / "both.dpem", endpoint="progression").analysis.endpoint == "progression"
    work.open(read_project((tmp_path / "both.dpem").read_bytes()))
    assert appraised(work.project).years("progressed", "T").estimate == wanted.estimate
    if not with_patients:
        work.upload(source(WIDE))
    assert np.array_equal(appraised(work.project).years("progressed", "T").draws, wanted.draws)
    assert work.save() and [one.kind for one in work.autosave.load().endpoints] == ["overall", "progression"]


def test_a_project_of_format_2_takes_a_second_endpoint_and_keeps_its_fits():
    work = Workspace()
    work.open(read_project((FIXTURES / "project-format-2.dpem").read_bytes()))
    work.edit(lambda analysis: analysis.replace(endpoint="overall"))
    work.add_endpoint("progression", work.analysis.data.replace(event_value=["0"]))
    overall = work.project.endpoints[0]
    assert overall.data.identity is not None and not overall.unfitted()


def test_the_colon_example_has_both_endpoints_and_no_doubt(shared):
    work = Workspace()
    work.open_example("colon_both")
    rows = pd.read_csv(shared / "paired/colon.csv")
    assert (work.project.kind, work.draft, rows_out_of_order(work.project)) == ("overall", None, [])
    for one, name in zip(work.project.endpoints, ("os", "pfs"), strict=True):
        assert one.confirmed and not one.data.warnings and one.analysis.population.age == 60
        events = rows[rows[f"{name}_years"] <= 3].groupby("arm")[f"{name}_event"].sum()
        assert events.to_dict().items() <= {arm.name: arm.events for arm in one.trial.arms}.items()


def test_format_3_opens_with_each_endpoint_and_the_appraisals_settings():
    project = read_project((FIXTURES / "project-format-3.dpem").read_bytes())
    assert [(one.kind, one.source.name, one.unfitted()) for one in project.endpoints] == [
        ("overall", "trial.csv", []),
        ("progression", "progression.csv", []),
    ]
    assert appraised(project).settings.correlation == 0.4


def test_a_scenario_is_of_every_endpoint_with_a_model_for_each():
    work = with_both()
    new = Scenario(name="Other", discount_rate=0.015, treatment_effect={"kind": "stops", "start": 6})
    work.change(lambda project: with_scenario(project, "Other", new, {"progression": "Exponential"}))
    work.add_endpoint("treatment")
    own = scenarios_of(work.project)["Other"]
    assert [(one.model, one.discount_rate, bool(one.treatment_effect)) for one in own.values()] == [
        (None, 0.015, True),
        ("Exponential", 0.015, True),
        (None, 0.015, False),
    ]
    work.change(lambda project: with_scenario(project, "Other", None, {}))
    assert not scenarios_of(work.project)


def test_a_project_keeps_its_economics_even_if_they_are_confidential():
    work = with_both()
    fit(work)
    numbers = exported_draws(appraised(work.project))
    lived = {arm: (0.5 * appraised(work.project).years("alive", arm).draws[numbers - 1]).tolist() for arm in "CT"}
    own = accepted(appraised(work.project), OwnModel(draws=numbers.tolist(), qalys=lived, costs=lived))
    norms = {"ages": [0, 70], "female": [0.9, 0.7], "male": [0.9, 0.8]}
    given = {"utilities": {"alive": {"mean": 0.7, "se": 0.1}, "norms": norms}, "costs": {"drug": {"T": 9e3}}}
    settings = work.project.appraisal.replace(own_model=own, threshold=3e4, confidential=True, **given)
    opened = read_project(project_content(replace(work.project, appraisal=settings)))
    assert opened.appraisal == settings
    assert Economics(appraised(opened)).qalys("T").estimate == pytest.approx(np.mean(lived["T"]))
