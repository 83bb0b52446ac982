"""The dashboard's entry point: `dpem`, or `streamlit run app.py`."""

import streamlit as st

from dpem_core.ui._server import SHELL, app_options

app = st.App(SHELL, **app_options())
