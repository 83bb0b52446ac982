"""A control's change may reach the server after another's, with the callback of the page that drew them both."""

from itertools import permutations

import pytest

import dpem_core as dpem
from dpem_core.elicitation._terms import trend_belief
from dpem_core.model.drifts._gompertz import doubling_years
from dpem_core.model.drifts._words import stray_factor
from dpem_core.trial._summary import summarise
from dpem_core.ui._session import attempt
from dpem_core.ui.elicit import _drift_controls, _hazard_belief, _priors
from dpem_core.workspace._workspace import Workspace


@pytest.fixture
def after(monkeypatch, colon):
    """Gives a model after some changes, with no page drawn between them."""
    work, callbacks = Workspace(), {}
    monkeypatch.setattr(_priors, "workspace", lambda: work)
    monkeypatch.setattr(_priors, "analysis", lambda: work.analysis)
    monkeypatch.setattr(_drift_controls, "slider", lambda label, *rest: callbacks.update({label: rest[-1]}))
    monkeypatch.setattr(_drift_controls.ui, "bound", lambda _, label, *rest, **__: callbacks.update({label: rest[1]}))

    def changed(model, changes):
        work.edit(lambda old: old.replace(models=[model]))
        editor = _priors.Editor(model.name)
        _hazard_belief.hazard_sliders(editor, summarise(colon))
        for label, value in changes:
            attempt(callbacks[label], value)()
        return editor.model

    return changed


def test_each_of_a_trends_controls_keeps_what_the_others_set(after):
    changes = {"The risk falls instead": True, "Time for the risk to double": 12, "Ten years on, it could be off by": 5}
    for order in permutations(changes.items()):
        model = after(dpem.Dpem(**trend_belief(8, 8, False)), order)
        assert doubling_years(model.drift, model.pace) == pytest.approx(-12, rel=0.01)
        assert stray_factor(model.drift, model.pace) == pytest.approx(5, rel=0.01)


def test_each_end_of_a_phasing_in_keeps_the_other(after):
    drift = {"kind": "gamma", "shape": 4, "rate": 10, "taper": {"shape": 1, "rate": 2, "start": 1, "end": 5}}
    for order in permutations({"Vague until year": 3, "In full from year": 10}.items()):
        taper = after(dpem.Dpem(drift=drift), order).drift.taper
        assert (taper.start, taper.end) == (3, 10)


@pytest.mark.parametrize(
    ("belief", "late"),
    [
        ({"drift": {"kind": "gamma", "shape": 4, "rate": 10}}, ("Most likely annual risk", 0.2)),
        ({"drift": {"kind": "gamma", "shape": 4, "rate": 10}}, ("Phase the belief in", True)),
        ({"pace": 0.3}, ("Ten years on, it could be off by", 2)),
    ],
)
def test_a_control_of_a_belief_that_was_left_changes_nothing(after, belief, late):
    chosen = "In the long run, the risk", "Keeps rising or falling (Gompertz)"
    assert after(dpem.Dpem(**belief), [chosen, late]) == after(dpem.Dpem(**belief), [chosen])
