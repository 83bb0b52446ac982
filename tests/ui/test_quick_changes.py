"""Changes that reach the server before the page is drawn again must come to the same as changes made slowly."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import pytest
from streamlit.testing.v1 import AppTest

import dpem_core as dpem
from dpem_core.appraisal._illness_death import MOVES
from dpem_core.data._roles import COVARIATE
from dpem_core.figures._picture import Picture
from dpem_core.figures._tracing import Figure, TracedArm, Tracing, published
from dpem_core.ui import _session
from dpem_core.ui.compare import _backtest
from dpem_core.ui.data import _evidence, _figure, _mapping, _view
from dpem_core.ui.decide import _inputs, _scenarios, _states
from dpem_core.ui.elicit import _advanced, _priors
from dpem_core.workspace._project import Source
from dpem_core.workspace._workspace import Workspace
from tests.helpers import as_csv
from tests.report.appraisal.cases import whole

COMPARATORS = {"Kind of evidence": "A published comparator"}


@pytest.fixture
def work(monkeypatch, two_arms):
    work = Workspace()
    monkeypatch.setattr(_session, "workspaces", lambda: SimpleNamespace(get=lambda _: work))
    work.upload(Source("trial.csv", as_csv(two_arms).encode()))
    work.edit(lambda old: old.replace(endpoint="overall", models=[dpem.Dpem(name="A"), dpem.Dpem(name="B")]))
    return work


def page(draw):
    draw()


def act(app, label, value):
    """With no value, it is a button; the first, if several have that label."""
    widget = next(one for one in app.main if getattr(one, "label", None) == label)
    widget.click() if value is None else widget.set_value(value)


def drawn(draw, changes):
    app = AppTest.from_function(page, args=(draw,), default_timeout=90).run()
    for label, value in changes.items():
        act(app, label, value)
        app.run()
    return app


def made(work, draw, changes, first=None, slowly=False):
    """The project after the changes, which is then put back. Those that come `first` are always made slowly."""
    before, app = work.project, drawn(draw, first or {})
    for label, value in changes.items():
        act(app, label, value)
        if slowly:
            app.run()
    assert not app.run().exception and "problem" not in app.session_state and not work.draft
    after, work.project = work.project, before
    return after


def made_at_once(work, draw, changes, first=None):
    quick, slow = (made(work, draw, changes, first, slowly) for slowly in (False, True))
    assert (quick.analysis, quick.appraisal) == (slow.analysis, slow.appraisal)
    assert [one.tracing for one in quick.figures] == [one.tracing for one in slow.figures]
    return quick


def inputs(work):
    return lambda: _inputs.inputs(replace(whole(), settings=work.project.appraisal))


@pytest.mark.parametrize("first", [{}, {"Utility, progressed": 0.4}])
def test_a_mean_and_its_standard_error(work, first):
    changes = {"Utility, progressed": 0.6, "Standard error: Utility, progressed": 0.05}
    utility = made_at_once(work, inputs(work), changes, first).appraisal.utilities.progressed
    assert (utility.mean, utility.se) == (0.6, 0.05)


def test_a_utility_that_is_then_split_by_state(work):
    work.change(lambda old: replace(old, appraisal=old.appraisal.replace(utilities={"alive": 0.5})))
    after = made_at_once(work, inputs(work), {"Utility, alive": 0.7, "Split it by state": None})
    assert after.appraisal.utilities.progressed == 0.7


def test_a_scenarios_name_years_and_discount_rate(work):
    models, scenarios = [dpem.Parametric(kind="exponential", name="m")], [{"name": "S"}, {"name": "Other"}]
    work.edit(lambda old: old.replace(models=models, base_case="m", scenarios=scenarios))
    work.start_fit()
    work.jobs["fit"].wait()
    changes = {"Name": "Wanes late", "From year": 6.0, "Gone by": 12.0, "Discount, %": 1.5}
    after = made_at_once(work, _scenarios.scenarios_view, changes, {"Effect": "wanes"})
    new, other = after.analysis.scenarios
    assert (new.name, new.treatment_effect.start, new.treatment_effect.end) == ("Wanes late", 6, 12)
    assert (new.discount_rate, other.name) == (0.015, "Other")


def test_two_transitions(work, monkeypatch):
    other = replace(work.project, analysis=work.analysis.replace(endpoint="progression"))
    work.change(lambda old: replace(old, others=(other,)))
    monkeypatch.setattr(_states, "appraisal_or_stop", whole)
    changes = {MOVES["progression"]: "Weibull", MOVES["death_after"]: "Gompertz"}
    chosen = made(work, _states.states_view, changes, {"Show": "Illness-death check"}).appraisal.transitions
    assert (chosen.progression.kind, chosen.death_after.kind) == ("weibull", "gompertz")


def test_a_drifts_own_parameters(work):
    drift = {"kind": "gamma", "shape": 4, "rate": 10, "taper": {"shape": 1, "rate": 2, "start": 1, "end": 5}}
    work.edit(lambda old: old.replace(models=[dpem.Dpem(name="A", drift=drift)]))
    changes = {"Drift: shape": 5.0, "Drift: rate": 20.0, "Drift taper: start": 2.0, "Drift taper: end": 8.0}
    draw = partial(_advanced.advanced, _priors.Editor("A"), work.project.trial)
    new = made_at_once(work, draw, changes).analysis.models[0].drift
    assert (new.shape, new.rate, new.taper.start, new.taper.end) == (5, 20, 2, 8)


def test_two_columns_roles(work):
    work.upload(Source("other.csv", b"years,event,site,sex\n" + b"1,1,a,f\n2,0,b,m\n3,1,b,f\n4,1,a,m\n5,0,a,f\n" * 8))

    changes = {"Role of site": COVARIATE, "Role of sex": COVARIATE}
    assert made_at_once(work, _mapping.mapping, changes).analysis.data.covariates == ("site", "sex")


def test_two_rebuilt_arms_are_left_out(work):
    figure = traced("F", "ABC")
    work.use_rebuilt([published(figure, arm) for arm in figure.tracing.arms], "F", beside=False)
    after = made_at_once(
        work, lambda: _view.rebuilt_controls(work.project.trial), {"Leave out A": None, "Leave out B": None}
    )
    assert list(after.trial.names) == ["C"]


def test_the_last_arm_is_not_left_out(work):
    figure = traced("F", "AB")
    work.use_rebuilt([published(figure, arm) for arm in figure.tracing.arms], "F", beside=False)
    after = made(work, lambda: _view.rebuilt_controls(work.project.trial), {"Leave out A": None, "Leave out B": None})
    assert list(after.trial.names) == ["B"]


def test_a_registrys_arm_weight_and_priors(work):
    counts = {"start": [5], "stop": [6], "at_risk": [100], "survivors": [80]}
    models = [dpem.Dpem(name="A", external=[counts]), dpem.Dpem(name="B")]
    work.edit(lambda old: old.replace(models=models))
    trial = work.project.trial
    changes = {"Its patients are like": trial.names[1], "Weight": 0.5, "Used by": ["A", "B"]}
    for model in made_at_once(work, partial(_evidence.outside_evidence, trial), changes).analysis.models:
        assert [(one.arm, one.weight) for one in model.external] == [(trial.names[1], 0.5)]


def test_a_comparator_is_added_as_it_was_last_typed(work):
    first = {"Comparator's name": "X", "Hazard ratio": 0.5, "Lower 95% limit": 0.4, "Upper 95% limit": 0.63}
    changes = {"Upper 95% limit": 0.625, "The ratio is": True, "Add the comparator": None}
    after = made_at_once(work, partial(_evidence.outside_evidence, work.project.trial), changes, COMPARATORS | first)
    assert [(one.hazard_ratio, one.lower, one.upper) for one in after.analysis.comparators] == [(2, 1.6, 2.5)]


def test_two_comparators_are_removed(work):
    rivals = [{"name": name, "hazard_ratio": 1, "lower": 0.5, "upper": 2} for name in "XYZ"]
    work.edit(lambda old: old.replace(comparators=rivals))
    app = drawn(partial(_evidence.outside_evidence, work.project.trial), COMPARATORS)
    for name in "XY":
        app.button(f"remove-comparator-{name}").click()
    app.run()
    assert [one.name for one in work.analysis.comparators] == ["Z"]


def test_models_are_added_as_they_were_last_chosen(work):
    changes = {"With a cured share": True, "Add these models": None}
    draw = partial(_evidence.outside_evidence, work.project.trial)
    first = {"Kind of evidence": "Joint and cure models", "Standard models to add": ["Weibull"]}
    assert made_at_once(work, draw, changes, first).analysis.models[-1].cure


def test_a_back_test_is_cut_where_it_was_last_typed(work, monkeypatch):
    cuts = []
    monkeypatch.setattr(_backtest, "start_backtest", cuts.append)
    made(work, partial(_backtest.backtest_view, None), {"Cut at year": 0.75, "Run the back-test": None})
    assert cuts == [0.75]


def traced(title, names="AB"):
    points = tuple((float(month), 0.97**month) for month in range(37))
    return Figure(
        None,
        Tracing(title=title, unit="months", arms=[TracedArm(name=name, points=points, patients=100) for name in names]),
    )


@pytest.fixture
def figures(work, monkeypatch):
    monkeypatch.setattr(_figure, "accept_pasted_pictures", lambda: None)
    work.change(lambda old: replace(old, figures=(traced("First"), traced("Second"))))
    return _figure.from_a_figure


def test_patients_are_rebuilt_from_the_numbers_last_typed(work, figures):
    after = made_at_once(work, figures, {"Patients": 150.0, "Use alone, as a new project": None})
    assert [arm.patients for arm in after.trial.arms] == [150, 100]


def test_a_figures_ticks(work, figures, monkeypatch):
    monkeypatch.setattr(_figure, "canvas", lambda *_: None)
    figure = Figure(Picture(b""), Tracing(title="T"))
    work.change(lambda old: replace(old, figures=(figure,)))
    changes = {"Time at mark 1": 6.0, "Time at mark 2": 36.0, "Value at mark 3, %": 20.0, "Value at mark 4, %": 80.0}
    after = made_at_once(work, figures, changes)
    assert after.figures[0].tracing.values == (6, 36, 20, 80)


def test_two_earlier_figures_are_gone_back_to(work, figures):
    work.change(lambda old: replace(old, figures=(*old.figures, traced("Third"))))
    after = made(work, figures, {"Back to First": None, "Back to Second": None})
    assert [one.tracing.title for one in after.figures] == ["Third", "First", "Second"]


def test_the_arm_that_was_last_chosen_is_dropped(work, figures):
    after = made_at_once(work, figures, {"Arm": 1, "Drop": None})
    assert [arm.name for arm in after.figures[-1].tracing.arms] == ["A"]
