"""Keeping several named priors, and knowing which one, and which arm of it, is being edited."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

import streamlit as st

from dpem_core._errors import InputError
from dpem_core.analysis._analysis import model_named, priors_of
from dpem_core.model._dpem import Dpem, for_arm, with_belief
from dpem_core.ui._session import analysis, attempt, check_still_there, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._edits import with_model, without_model

SELECTED = "prior"


@dataclass(frozen=True)
class Editor:
    """It reads the work afresh each time, since a callback runs after the page that made it."""

    name: str
    arm: str | None = None
    is_for: Callable[[Any], bool] = lambda drift: True  # the drifts that its controls apply to

    @property
    def model(self) -> Dpem:
        model: Dpem = model_named(analysis(), self.name)
        check_still_there(self.is_for(self._own_in(model).drift))
        return model

    @property
    def own(self) -> Dpem:
        """With the drift and pace of the arm being edited."""
        return self._own_in(self.model)

    def _own_in(self, model: Dpem) -> Dpem:
        return for_arm(model, self.arm) if self.arm else model

    def change(self, **changes: Any) -> None:
        model = self.model.replace(**changes)
        workspace().edit(lambda old: with_model(old, model, self.name))

    def believe(self, **changes: Any) -> None:
        """Change the drift or the pace."""
        self.change(**dict(with_belief(self.model, self.arm, **changes)))

    def change_drift(self, **changes: Any) -> None:
        self.believe(drift=self.own.drift.replace(**changes))


def unused_name(stem: str) -> str:
    taken = {model.name for model in analysis().models}
    return next(name for number in count(1) if (name := stem if number == 1 else f"{stem[:190]} {number}") not in taken)


def add_prior(model: Dpem) -> None:
    workspace().edit(lambda old: with_model(old, model))
    st.session_state[SELECTED] = model.name


def _rename(editor: Editor, name: str) -> None:
    if not name.strip():
        raise InputError("A prior needs a name.")
    editor.change(name=name)
    st.session_state[SELECTED] = name.strip()


def prior_picker() -> Editor | None:
    names = [model.name for model in priors_of(analysis())]
    if not names:
        st.button("Add a prior", type="primary", on_click=attempt(add_prior, Dpem(name=unused_name("DPEM"))))
        return None
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        editor = Editor(ui.view(st.selectbox, "Prior", names, SELECTED))
        copy = attempt(lambda: add_prior(editor.model.replace(name=unused_name("DPEM"))))
        st.button("New", icon=":material/add:", on_click=copy, help="Keep this prior, and go on with a copy.")
        with st.popover("Name"):
            ui.bound(
                st.text_input, "Name of this prior", editor.name, lambda name: _rename(editor, name), max_chars=200
            )
            delete = attempt(workspace().edit, lambda old: without_model(old, editor.name))
            st.button("Delete this prior", icon=":material/delete:", on_click=delete, disabled=len(names) == 1)
    return editor
