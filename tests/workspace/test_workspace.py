import threading
import time
from functools import partial

import pytest

import dpem_core as dpem
from dpem_core._errors import Question
from dpem_core.analysis._analysis import priors_of
from dpem_core.analysis._run import run_analysis
from dpem_core.data._examples import EXAMPLES
from dpem_core.report._tables import problems
from dpem_core.workspace import _warm_up
from dpem_core.workspace._edits import with_model
from dpem_core.workspace._facts import awaits_endpoint, lacks_facts, with_age, with_edition_2, with_facts
from dpem_core.workspace._jobs import Job, Lane, Latest
from dpem_core.workspace._previews import Previews
from dpem_core.workspace._project import Project, Source
from dpem_core.workspace._workspace import Workspace
from dpem_core.workspace._workspaces import Workspaces, is_token, new_token
from tests.helpers import as_csv


@pytest.fixture(autouse=True)
def _compile_in_this_process(monkeypatch):
    monkeypatch.setattr(_warm_up, "wait", lambda progress: None)


def loaded(workspace, data):
    workspace.upload(Source("trial.csv", as_csv(data).encode()))
    workspace.edit(lambda analysis: analysis.replace(models=[dpem.Parametric(kind="weibull"), dpem.Dpem()]))
    return workspace


def until(condition):
    for _ in range(30_000):
        if condition():
            return
        time.sleep(0.01)
    raise AssertionError("It never happened")


def test_a_cancelled_fit_keeps_the_models_that_finished(colon):
    workspace = loaded(Workspace(), colon)
    workspace.edit(lambda analysis: with_model(analysis.replace(sampler={"draws": 10_000}), dpem.Dpem(knot_rate=150)))
    workspace.start_fit()
    until(lambda: workspace.project.current)
    workspace.jobs["fit"].cancel()
    workspace.jobs["fit"].wait()
    assert (workspace.jobs["fit"].state, list(workspace.project.current)) == ("cancelled", ["Weibull"])


def test_a_file_that_cannot_be_read_leaves_the_work_alone(colon):
    workspace = loaded(Workspace(), colon)
    before = workspace.project
    with pytest.raises(dpem.InputError, match="empty"):
        workspace.upload(Source("empty.csv", b""))
    workspace.upload(Source("other.csv", b"time,status\n4,1\n"))
    assert isinstance(workspace.draft.problem, Question) and workspace.project is before


def test_a_path_in_an_uploaded_analysis_is_never_opened(colon, two_arms, tmp_path):
    (tmp_path / "secret.csv").write_text(as_csv(two_arms))
    analysis = dpem.Analysis(horizon=12, data={"path": str(tmp_path / "secret.csv")})
    with pytest.raises(dpem.InputError, match="Upload the data first"):
        Workspace().adopt_analysis(analysis)
    workspace = loaded(Workspace(), colon)
    workspace.adopt_analysis(analysis)
    assert (workspace.analysis.horizon, len(workspace.project.data.time), workspace.analysis.data.path) == (
        12,
        191,
        "trial.csv",
    )


def test_a_job_does_not_write_into_a_project_opened_after_it_began():
    workspace = Workspace()
    keep = workspace.keeper()
    workspace.open(Project())
    opened = workspace.project
    keep(lambda _: Project())
    assert workspace.project is opened


def test_jobs_queue_in_order_and_one_can_be_cancelled_while_it_waits():
    lane, release, order = Lane(1), threading.Event(), []
    jobs = [Job(lambda _: release.wait(), lane)]
    until(lambda: jobs[0].state == "running")
    for name in "abc":
        jobs.append(Job(lambda _, name=name: order.append(name), lane))
        until(lambda: "queue" in jobs[-1].text)
    jobs[2].cancel()
    jobs[2].wait()
    assert order == []
    release.set()
    until(lambda: not any(job.active for job in jobs))
    assert order == ["a", "c"]


def test_the_newest_preview_wins_and_the_last_stays_meanwhile():
    latest, release, ran = Latest(), threading.Event(), []

    def work(key):
        return lambda _: ran.append(key) or (release.wait() and key)

    release.set()
    until(lambda: latest.request("a", work("a")))
    release.clear()
    assert [latest.request(key, work(key)) for key in "bcd"] == [False] * 3
    assert latest.result == "a"
    release.set()
    until(lambda: latest.request("d", work("d")))
    assert (latest.result, ran) == ("d", ["a", "b", "d"])


@pytest.mark.parametrize(
    ("autosave", "hours", "evicted"), [(True, 0.1, False), (True, 1, True), (False, 1, False), (False, 13, True)]
)
def test_abandoned_work_leaves_memory(colon, autosave, hours, evicted):
    everyone, token = Workspaces(autosave), new_token()
    workspace = loaded(everyone.get(token), colon)
    everyone.tend(time.monotonic() + 3600 * hours)
    assert (everyone.get(token) is not workspace) == evicted
    assert (everyone.get(token).project.trial is None) == (evicted and not autosave)


def test_only_a_long_random_token_is_accepted():
    assert [is_token(text) for text in (new_token(), "1", "../" * 14 + "a", None)] == [True, False, False, False]


def test_new_work_gets_the_learnt_forecast_once_it_knows_the_endpoint(colon, two_arms):
    workspace = Workspace()
    workspace.upload(Source("trial.csv", as_csv(colon).encode()))
    assert awaits_endpoint(workspace.analysis) and not priors_of(workspace.analysis)
    workspace.edit(lambda analysis: with_facts(analysis, endpoint="overall"))
    assert not awaits_endpoint(workspace.analysis)
    assert workspace.analysis.models[0] == dpem.Dpem(drift={"kind": "past_trials", "endpoint": "overall", "edition": 2})
    workspace.upload(Source("other.csv", as_csv(two_arms).encode()))
    assert awaits_endpoint(workspace.analysis)
    workspace.read_example(EXAMPLES["gbsg2"].options)
    assert workspace.analysis.models[0].drift.endpoint == workspace.analysis.endpoint == "progression"
    workspace.adopt_analysis(dpem.Analysis(horizon=12, data={"example": "colon"}))
    assert workspace.analysis.models[0] == dpem.Dpem() and not awaits_endpoint(workspace.analysis)


def test_the_facts_reach_the_forecast_in_any_order_and_stay_behind_with_their_trial(colon, two_arms):
    workspace = Workspace()
    workspace.upload(Source("trial.csv", as_csv(colon).encode()))
    for facts in ({"setting": "blood_cancer"}, {"endpoint": "progression"}, {"immunotherapy": True}):
        workspace.edit(partial(with_facts, **facts))
    drift = workspace.analysis.models[0].drift
    assert (drift.edition, drift.endpoint, drift.setting, drift.immunotherapy) == (
        2,
        "progression",
        "blood_cancer",
        True,
    )
    assert lacks_facts(workspace.analysis)
    workspace.edit(partial(with_age, age=71))
    assert not lacks_facts(workspace.analysis)
    workspace.upload(Source("other.csv", as_csv(two_arms).encode()))
    analysis = workspace.analysis
    assert (analysis.population, analysis.setting, analysis.models[0].drift.setting, workspace.inherited) == (
        None,
        None,
        None,
        [],
    )


def test_each_example_brings_its_own_answers_and_opens_with_no_warning():
    workspace = Workspace()
    for name, age in (("colon", 60), ("gbsg2", 53)):
        workspace.read_example(EXAMPLES[name].options)
        analysis = workspace.analysis
        assert analysis.population.age == age and not lacks_facts(analysis) and not workspace.inherited
        results = run_analysis(
            analysis.replace(models=[analysis.models[0], {"kind": "exponential"}]), workspace.project.data
        )
        assert problems(results) == ([], [])
    workspace.edit(partial(with_age, age=45))
    workspace.read(workspace.project.source, workspace.analysis.data.replace(cut=4))
    assert workspace.analysis.population.age == 45


def test_released_work_keeps_edition_1_until_it_is_moved():
    workspace, first = Workspace(), {"kind": "past_trials", "endpoint": "progression", "effect_kept": 0.5}
    workspace.adopt_analysis(dpem.Analysis(horizon=20, data={"example": "gbsg2"}, models=[dpem.Dpem(drift=first)]))
    workspace.read(workspace.project.source, workspace.analysis.data.replace(cut=4))
    assert workspace.analysis.models[0].drift.edition == 1 and workspace.analysis.population is None
    workspace.edit(with_edition_2)
    assert workspace.analysis.models[0] == dpem.Dpem(drift=first | {"edition": 2})


def test_standard_models_do_not_wait_for_the_sampler(two_arms, monkeypatch):
    work, fitted_by_then = Workspace(), []
    loaded(work, two_arms)
    work.edit(lambda analysis: analysis.replace(models=analysis.models[::-1]))
    monkeypatch.setattr(_warm_up, "sampler_ready", threading.Event())
    monkeypatch.setattr(_warm_up, "wait", lambda progress: fitted_by_then.extend(work.project.results.models()))
    work.start_fit()
    work.jobs["fit"].wait()
    assert fitted_by_then == ["Weibull"] and work.project.results.models() == ["DPEM", "Weibull"]


def test_a_preview_that_reuses_the_last_gives_what_a_new_one_does(two_arms):
    def means(previews, project):
        model = priors_of(project.analysis)[0]
        until(lambda: not previews.of(model, project).waiting)
        results = previews.of(model, project).results
        return {(fit.model, fit.arm): results.means(fit).horizon.estimate for fit in results.fits}

    workspace, previews, seen = loaded(Workspace(), two_arms), Previews(), []
    population = {"example": "us", "age": 85, "female_share": 0.5}
    for changes in (
        {"endpoint": "overall", "models": [dpem.Dpem(drift=dpem.drift_for_risk(0.1, 0.2))]},
        {"models": [dpem.Dpem(drift=dpem.drift_for_risk(0.3, 0.4))]},
        {"treatment_effect": {"kind": "stops", "start": 4}},
        {"population": population},
    ):
        workspace.edit(partial(dpem.Analysis.replace, **changes))
        seen.append(means(previews, workspace.project))
        assert seen[-1] == means(Previews(), workspace.project) and len(seen[-1]) == 4
    assert len({str(one) for one in seen}) == 4
