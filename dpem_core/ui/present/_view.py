"""Slides for a committee."""

import base64
from collections.abc import Callable
from functools import partial
from html import escape

import streamlit as st

from dpem_core._assets import ASSETS
from dpem_core._errors import FitError
from dpem_core.analysis._analysis import priors_of
from dpem_core.analysis._results import Results
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal.economics._confidential import shareable
from dpem_core.report._matplotlib import SLIDE, image
from dpem_core.report._slides import Slide, cautions, story
from dpem_core.report.appraisal._story import appraisal_story
from dpem_core.report.economics._story import economic_story
from dpem_core.ui._session import page
from dpem_core.ui.widgets import _basic as ui

_MOST_BUTTONS = 4
_LONG_MESSAGE = 120
_TOGETHER = "The whole appraisal"


def _slide_html(slide: Slide, label: str = "") -> str:
    # A drawing scales with the window, text and all, where an interactive chart would keep small type.
    picture = base64.b64encode(image(slide.chart, "svg", titled=False, size=SLIDE)).decode()
    points = "".join(f"<li>{escape(text)}</li>" for text in slide.details)
    return (
        f"<div class='dpem-slide'><div class='topic'>{escape(slide.topic + label)}</div>"
        f"<div class='message {'long' * (len(slide.message) > _LONG_MESSAGE)}'>{escape(slide.message)}</div>"
        f"<ul class='detail'>{points}</ul>"
        f"<img alt='{escape(slide.chart.description())}' src='data:image/svg+xml;base64,{picture}'>"
        f"<div class='caution'>{escape(' '.join(slide.cautions))}</div></div>"
    )


def _endpoint_html(results: Results, number: int, model: str, arm: str) -> str:
    slide = story(results)[number](results, model, arm)
    label = f" · {model}" + ", the base case" * (model == results.analysis.base_case)
    warnings = cautions(results, slide, model, arm, "the Compare page")
    return _slide_html(slide._replace(cautions=warnings), label * bool(number))


def _powerpoint(results: Results, model: str | None) -> bytes:
    from dpem_core.exports._powerpoint import slides_content

    return slides_content(results, model)


def _appraisal_powerpoint(appraisal: Appraisal) -> bytes:
    from dpem_core.exports._appraisal_slides import appraisal_slides_content

    return appraisal_slides_content(appraisal)


def present(results: Results, appraisal: Appraisal | None = None) -> None:
    """An appraisal leads. The story of `results` alone, model by model, is then a choice."""
    if not results.whole_models():
        raise FitError("No model fitted every arm, so there is nothing to present. The Fit page says why.")
    st.html(ASSETS / "present.css")
    place = st.empty()
    with st.container(key="slide-controls", horizontal=True, vertical_alignment="center", wrap=False):
        st.page_link(page("decide"), label="Leave", icon=":material/close:")
        html = _appraisal_controls(appraisal) if appraisal and _together(results) else _endpoint_controls(results)
    place.html(html())


def _together(results: Results) -> bool:
    options = [_TOGETHER, f"{results.words.survival.capitalize()} alone"]
    return bool(
        ui.view(st.selectbox, "Story", options, "presented-story", label_visibility="collapsed", width=230) == _TOGETHER
    )


def _appraisal_controls(appraisal: Appraisal) -> Callable[[], str]:
    appraisal = shareable(appraisal)
    tellers, arm = [*appraisal_story(appraisal), *economic_story(appraisal)], _arm(appraisal.arms)
    number = _turn_pages(len(tellers), partial(_appraisal_powerpoint, appraisal), "appraisal-slide")
    # Variants of an appraisal share what they remember, so the key holds all that tells them apart.
    key = (
        "slide",
        number,
        arm,
        appraisal.settings.model_dump_json(),
        *appraisal.endpoints.values(),
        *appraisal.models.values(),
    )
    return lambda: appraisal.remembered(key, lambda: _slide_html(tellers[number](appraisal, arm)))


def _endpoint_controls(results: Results) -> Callable[[], str]:
    model, arm = _model(results), _arm(results.trial.names)
    number = _turn_pages(len(story(results)), partial(_powerpoint, results, model), "slide")
    return lambda: results.remembered(
        ("slide", number, model, arm), lambda: _endpoint_html(results, number, model, arm)
    )


def _model(results: Results) -> str:
    whole = results.whole_models()
    priors = [model.name for model in priors_of(results.analysis) if model.name in whole][:_MOST_BUTTONS]
    memory = f"presented-{results.analysis.base_case}"  # so that a new base case leads
    chosen: str = st.session_state[memory] if st.session_state.get(memory) in whole else whole[0]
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
    return chosen


def _arm(names: list[str]) -> str:
    if len(names) <= 2:
        return names[-1]
    return ui.view(st.selectbox, "Treated arm", names[1:], "presented-arm", label_visibility="collapsed", width=170)


def _turn_pages(slides: int, powerpoint: Callable[[], bytes], memory: str) -> int:
    """Returns the slide to show."""
    number, go = min(st.session_state.get(memory, 0), slides - 1), partial(st.session_state.__setitem__, memory)
    ui.download(st, "PowerPoint", powerpoint, "slides.pptx", "powerpoint", type="tertiary")
    st.space("stretch")
    st.button("Back", on_click=go, args=(number - 1,), disabled=number == 0, shortcut="Left")
    st.button(
        f"Next ({number + 1} of {slides})",
        key="next-slide",
        on_click=go,
        args=(number + 1,),
        disabled=number == slides - 1,
        shortcut="Right",
    )
    return number
