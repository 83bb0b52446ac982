import streamlit as st

from dpem_core.ui.project import _view as view
from dpem_core.ui.widgets._basic import heading

heading("Project", "Keep your work, or pick it up again.")
view.projects()
for column, show in zip(
    st.columns(3, gap="medium", border=True), (view.saving, view.opening, view.autosave), strict=True
):
    with column:
        show()
