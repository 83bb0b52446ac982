"""Tables that an appraisal takes from the user: norms of quality of life, and the results of their own model."""

from functools import partial
from typing import Any

import streamlit as st

from dpem_core._errors import InputError
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._exported_draws import exported_draws
from dpem_core.appraisal._own_table import own_table_rows, read_own_table
from dpem_core.appraisal.economics._amounts import norms_of
from dpem_core.appraisal.economics._own_model import accepted, own_rows
from dpem_core.outside._norms import Norms
from dpem_core.outside._norms_table import read_norms
from dpem_core.outside._roles import RoleOptions
from dpem_core.report._listing import csv_bytes
from dpem_core.ui._session import attempt, edit_appraisal, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._table_upload import forget_upload, table_upload
from dpem_core.workspace._endpoints import appraised

_NORMS, _OWN = "norms", "own-model"
_UPLOADED = "the uploaded table"


def _set_norms(norms: Norms | None) -> None:
    edit_appraisal(utilities=workspace().project.appraisal.utilities.replace(norms=norms))


def _read_norms(contents: list[bytes], answers: dict[str, Any]) -> list[str]:
    norms, notes = read_norms(contents[0], RoleOptions(**answers), _UPLOADED)
    _set_norms(norms)
    return notes


def _back_to_england() -> None:
    _set_norms(None)
    forget_upload(_NORMS)


def norms_upload(appraisal: Appraisal) -> None:
    st.caption(ui.escaped(f"The norms are those of {norms_of(appraisal).source}."))
    if appraisal.settings.utilities.norms:
        st.button("Go back to England's", type="tertiary", on_click=attempt(_back_to_england))
    table_upload("Other norms: utility by age, and by sex", _NORMS, _read_norms, with_roles=True)


def _read_own(contents: list[bytes], answers: dict[str, Any]) -> list[str]:
    appraisal = appraised(workspace().project)
    table, notes = read_own_table(contents[0], RoleOptions(**answers), appraisal.arms, _UPLOADED)
    edit_appraisal(own_model=accepted(appraisal, table))
    return notes


def _remove_own() -> None:
    edit_appraisal(own_model=None)
    forget_upload(_OWN)


def _template(appraisal: Appraisal) -> bytes:
    return csv_bytes(own_table_rows(appraisal.arms, exported_draws(appraisal)))


def own_model_view(appraisal: Appraisal) -> None:
    st.write(
        "Run your model on each draw of the whole appraisal's workbook, from the Export tab. Bring back each arm's "
        "discounted QALYs and cost for one patient, beside the draw's number. They then take the place of the screen's."
    )
    ui.download(st, "A table to fill in", partial(_template, appraisal), "own_model.csv", "own-template")
    table_upload("Your model's results", _OWN, _read_own, with_roles=True)
    if table := appraisal.settings.own_model:
        try:
            own_rows(appraisal, table)
        except InputError as error:
            st.error(ui.escaped(str(error)))
        else:
            st.success(f"Your model's {len(table.draws):,} draws match the workbook's, and are in use.")
        st.button("Remove your model's table", on_click=attempt(_remove_own))
