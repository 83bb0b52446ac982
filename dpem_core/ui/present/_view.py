"""Slides for a committee."""

import base64
from functools import partial
from html import escape

import streamlit as st

from dpem_core._assets import ASSETS
from dpem_core._errors import FitError
from dpem_core.analysis._analysis import priors_of
from dpem_core.analysis._results import Results
from dpem_core.report._matplotlib import SLIDE, image
from dpem_core.report._slides import cautions, story
from dpem_core.ui._session import page
from dpem_core.ui.widgets import _basic as ui

_MOST_BUTTONS = 4
_LONG_MESSAGE = 120


def _slide_html(results: Results, number: int, model: str, arm: str) -> str:
    slide = story(results)[number](results, model, arm)
    # A drawing scales with the window, text and all, where an interactive chart would keep small type.
    picture = base64.b64encode(image(slide.chart, "svg", titled=False, size=SLIDE)).decode()
    label = model + ", the base case" * (model == results.analysis.base_case)
    warnings = cautions(results, slide, model, arm, "the Compare page")
    return (
        f"<div class='dpem-slide'><div class='topic'>{escape(slide.topic + f' · {label}' * bool(number))}</div>"
        f"<div class='message {'long' * (len(slide.message) > _LONG_MESSAGE)}'>{escape(slide.message)}</div>"
        f"<div class='detail'>{'<br>'.join(map(escape, slide.details))}</div>"
        f"<img alt='{escape(slide.topic)}' src='data:image/svg+xml;base64,{picture}'>"
        f"<div class='caution'>{escape(' '.join(warnings))}</div></div>"
    )


def _powerpoint(results: Results, model: str | None) -> bytes:
    from dpem_core.exports._powerpoint import slides_content

    return slides_content(results, model)


def present(results: Results) -> None:
    names, last = results.trial.names, len(story(results)) - 1
    whole = results.whole_models()
    if not whole:
        raise FitError("No model fitted every arm, so there is nothing to present. The Fit page says why.")
    st.html(ASSETS / "present.css")
    number, place = min(st.session_state.get("slide", 0), last), st.empty()

    def go(to: int) -> None:
        st.session_state["slide"] = to

    with st.container(key="slide-controls", horizontal=True, vertical_alignment="center", wrap=False):
        st.page_link(page("compare"), label="Leave", icon=":material/close:")
        priors = [model.name for model in priors_of(results.analysis) if model.name in whole][:_MOST_BUTTONS]
        memory = f"presented-{results.analysis.base_case}"  # so that a new base case leads
        chosen = st.session_state.get(memory) if st.session_state.get(memory) in whole else whole[0]
        choose = partial(st.session_state.__setitem__, memory)
        if len(priors) > 1:
            ui.bound(
                st.pills,
                "Priors",
                chosen if chosen in priors else None,
                lambda name: choose(name or chosen),
                options=priors,
                format_func=ui.escaped,
                label_visibility="collapsed",
                wrap=False,
            )
        ui.choice("Scenario", {name: name for name in whole}, chosen, choose, label_visibility="collapsed", width=230)
        arm = names[-1]
        if len(names) > 2:
            arm = ui.view(
                st.selectbox, "Treated arm", names[1:], "presented-arm", label_visibility="collapsed", width=170
            )
        ui.download(
            st, "PowerPoint", partial(_powerpoint, results, chosen), "slides.pptx", "powerpoint", type="tertiary"
        )
        st.space("stretch")
        st.button("Back", on_click=go, args=(number - 1,), disabled=number == 0, shortcut="Left")
        st.button(
            f"Next ({number + 1} of {last + 1})",
            key="next-slide",
            on_click=go,
            args=(number + 1,),
            disabled=number == last,
            shortcut="Right",
        )
    assert chosen is not None
    place.html(results.remembered(("slide", number, chosen, arm), lambda: _slide_html(results, number, chosen, arm)))
