"""A picture that can be zoomed and clicked on, with points that can be moved."""

import base64
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import streamlit as st

from dpem_core._assets import ASSETS
from dpem_core.figures._picture import Picture
from dpem_core.ui._session import attempt

_HTML = (
    "<div class='frame'><svg role='img' aria-label='The figure'><image/><g class='overlay'></g></svg><div class='zoom'>"
    "<button class='in' aria-label='Zoom in'>+</button><button class='out' aria-label='Zoom out'>−</button>"
    "<button class='fit'>Fit</button></div></div>"
)
_KEY = "figure-canvas"


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


@st.cache_resource(show_spinner=False)
def _components() -> tuple[Any, Any]:
    component = st.components.v2.component
    drawn = component("dpem_figure", html=_HTML, css=_asset("figure.css"), js=_asset("figure.js"))
    return drawn, component("dpem_paste", js=_asset("paste.js"))


def accept_pasted_pictures() -> None:
    _components()[1](key="figure-paste")


@lru_cache(4)
def _address(picture: Picture) -> str:
    return "data:image/png;base64," + base64.b64encode(picture.png).decode()


def canvas(picture: Picture, shown: dict[str, Any], act: Callable[[dict[str, Any]], object]) -> None:
    """`act` gets a `click`, or the edited `points`."""

    def latest() -> dict[str, Any]:
        return (st.session_state.get(_KEY) or {}).get("act") or {}

    def is_new() -> bool:
        return latest().get("ticket") not in (None, st.session_state.get(f"made-{_KEY}"))

    def apply() -> None:
        if is_new():
            made = latest()
            attempt(act, made)()
            st.session_state[f"made-{_KEY}"] = made["ticket"]

    if is_new():  # its callback was cut off by a later event
        apply()
        st.rerun()
    height, width, _ = picture.pixels.shape
    about = {"picture": _address(picture), "digest": picture.digest, "width": width, "height": height}
    _components()[0](key=_KEY, data=about | shown, on_act_change=apply)
