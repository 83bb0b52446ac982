"""Adding an endpoint to the project, and removing one."""

import streamlit as st

from dpem_core._endpoints import WORDS, Kind
from dpem_core.data._options import DataOptions
from dpem_core.data._other_endpoints import Offer, other_endpoints
from dpem_core.ui._session import attempt, words, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._endpoints import free_kinds

_MOST_OFFERS = 8


def _which(options: DataOptions) -> tuple[object, ...]:
    return options.time, options.end, options.event, options.endpoint, options.where


def _offers() -> list[Offer]:
    work = workspace()
    project, options = work.project, work.analysis.data
    if not (source := project.source) or not project.kind or not project.confirmed or not free_kinds(project):
        return []
    if project.memo.get("offers", [None])[0] != (source.digest, options):
        project.memo["offers"] = (source.digest, options), other_endpoints(work.table(source, options), options)
    taken = [_which(one.analysis.data) for one in project.others if one.source and one.source.digest == source.digest]
    return [offer for offer in project.memo["offers"][1] if _which(offer.options) not in taken][:_MOST_OFFERS]


def plain_offers() -> None:
    """Those whose names say what they are: one click each."""
    work = workspace()
    offers = [(offer.kind, offer) for offer in _offers() if offer.kind and offer.kind in free_kinds(work.project)]
    for number, (kind, offer) in enumerate(offers):
        with st.container(horizontal=True, vertical_alignment="center", border=True, wrap=False):
            st.text(f"The file also has {offer.label}.", width="stretch")
            add = attempt(work.add_endpoint, kind, offer.options)
            st.button(f"Add {WORDS[kind].survival}", key=f"offer-{number}", icon=":material/add:", on_click=add)


def endpoints_section() -> None:
    work = workspace()
    project = work.project
    st.write("A project can hold overall survival, progression and time on treatment, for the same arms.")
    if project.kind is None:
        st.info("First say what this endpoint's event is.")
    elif project.trial and (free := free_kinds(project)):
        _adding(ui.view(st.radio, "Add", free, "new-endpoint", format_func=_named, horizontal=True))
    if project.others and project.kind:
        with st.popover(f"Remove {words().survival}", icon=":material/delete:"):
            st.write("Its data, beliefs and fits leave this project. This cannot be undone.")
            st.button("Remove it", on_click=attempt(work.remove_endpoint, project.kind))


def _named(kind: Kind) -> str:
    return WORDS[kind].survival.capitalize()


def _adding(kind: Kind) -> None:
    work = workspace()
    with st.container(horizontal=True):
        for number, offer in enumerate(_offers()):
            add = attempt(work.add_endpoint, kind, offer.options)
            st.button(ui.escaped(f"From {offer.label}"), key=f"add-from-{number}", on_click=add)
        if work.project.source:
            same = work.analysis.data.replace(rebuilt=())
            st.button("From other columns or rows of this file", on_click=attempt(work.add_endpoint, kind, same))
        st.button("From another file, or a figure", on_click=attempt(work.add_endpoint, kind))
