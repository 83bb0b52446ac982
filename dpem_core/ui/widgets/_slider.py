"""A slider that reports while it is dragged, which st.slider does only on release."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from dpem_core._assets import ASSETS
from dpem_core.ui._session import attempt

_HTML = (
    "<label><span class='heading'><span class='name'></span><output></output></span><input type='range' "
    "min='0'></label>"
)


@st.cache_resource(show_spinner=False)
def _component() -> Any:
    css, js = ((ASSETS / f"slider.{kind}").read_text(encoding="utf-8") for kind in ("css", "js"))
    return st.components.v2.component("dpem_slider", html=_HTML, css=css, js=js)


def slider(
    label: str, stops: Sequence[float], value: float, text: Callable[[float], str], change: Callable[[float], object]
) -> None:
    """It moves between `stops`. A value between two, as calibration gives, is shown as it is."""
    key = f"slider-{label}"

    def move() -> dict[str, Any]:
        return (st.session_state.get(key) or {}).get("move") or {}

    def moved() -> bool:
        # A late poll can repeat a move that is already made, by when the belief could be another.
        return move().get("index") in range(len(stops)) and move().get("ticket") != st.session_state.get(f"made-{key}")

    def apply() -> None:
        if moved():
            made = move()
            attempt(change, stops[made["index"]])()
            st.session_state[f"made-{key}"] = made.get("ticket")

    if moved():  # its callback was cut off by a later event
        apply()
        st.rerun()
    nearest = min(range(len(stops)), key=lambda index: abs(stops[index] - value))
    data = {
        "label": label,
        "stops": [*map(text, stops)],
        "index": nearest,
        "text": text(value),
        "ticket": move().get("ticket"),
    }
    _component()(key=key, data=data, on_move_change=apply)
