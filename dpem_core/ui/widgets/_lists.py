"""Keeping a list of options open while the page is redrawn around it."""

from typing import Any

import streamlit as st

from dpem_core._assets import ASSETS


@st.cache_resource(show_spinner=False)
def _component() -> Any:
    return st.components.v2.component("dpem_lists", js=(ASSETS / "lists.js").read_text(encoding="utf-8"))


def keep_lists_open() -> None:
    _component()(key="open-lists")
