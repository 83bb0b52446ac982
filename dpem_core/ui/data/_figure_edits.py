"""Changing the figure in hand, and taking a change back."""

from dataclasses import replace
from typing import Any

import streamlit as st

from dpem_core.figures._tracing import Figure, TracedArm
from dpem_core.ui._session import workspace

_MOST_UNDONE = 50


def in_hand() -> Figure:
    return workspace().project.figures[-1]


def put(figure: Figure, new: bool = False) -> None:
    before, history = workspace().project.figures, _history()
    workspace().change(lambda old: replace(old, figures=(*(old.figures if new else old.figures[:-1]), figure)))
    if before:
        step = before, st.session_state.get("figure-mode"), workspace().project.figures
        st.session_state["figure-history"] = [*history, step][-_MOST_UNDONE:]


def change(**changes: Any) -> None:
    put(replace(in_hand(), tracing=in_hand().tracing.replace(**changes)))


def arm_place() -> int:
    return min(st.session_state.get("traced-arm", 0), len(in_hand().tracing.arms) - 1)


def arm_in_hand() -> TracedArm:
    return in_hand().tracing.arms[arm_place()]


def put_arm(arm: TracedArm) -> None:
    arms = list(in_hand().tracing.arms)
    arms[arm_place()] = arm
    change(arms=arms)


def change_arm(**changes: Any) -> None:
    put_arm(arm_in_hand().replace(**changes))


def _history() -> list[Any]:
    """It lapses when anything else changes the figures, such as opening another project."""
    history = st.session_state.get("figure-history", [])
    return history if history and history[-1][-1] == workspace().project.figures else []


def can_undo() -> bool:
    return bool(_history())


def undo() -> None:
    if history := _history():
        figures, st.session_state["figure-mode"], _ = history.pop()
        workspace().change(lambda old: replace(old, figures=figures))
        st.session_state.update({"figure-guesses": [], "crop-corner": None})
