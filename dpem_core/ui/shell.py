"""What surrounds every page. Streamlit runs this as a script; nothing in it is public."""

import time
from collections.abc import Callable

import streamlit as st

from dpem_core._assets import ASSETS
from dpem_core._errors import FitError, InputError
from dpem_core.ui._session import PAGES, page, take_problem, workspace
from dpem_core.ui.widgets._basic import escaped, job_banner
from dpem_core.ui.widgets._lists import keep_lists_open
from dpem_core.workspace import _warm_up

_REDRAW_SECONDS = 2.5

st.set_page_config("DPEM survival extrapolation", str(ASSETS / "icon.svg"), layout="wide")
st.logo(str(ASSETS / "logo.svg"), size="large")
st.html(ASSETS / "style.css")
_shown = st.navigation([page(name) for name in PAGES], position="top")


@st.fragment(run_every=60)
def _stay_in_memory() -> None:
    workspace()


@st.fragment(run_every=1)
def _compile_notice() -> None:
    if _warm_up.sampler_ready.is_set():
        st.rerun()
    st.progress(_warm_up.share_compiled(), _warm_up.PREPARING)


def _more_models() -> Callable[[], bool]:
    """Whether any have been fitted since this page was drawn. Drawing slows the fit, so it is not done for each."""
    shown, drawn = len(workspace().project.current), time.monotonic()
    return lambda: len(workspace().project.current) > shown and time.monotonic() - drawn > _REDRAW_SECONDS


with st.container(key="unseen"):
    _stay_in_memory()
    keep_lists_open()
# These keep their place when empty, so that the page below is not rebuilt when one appears.
_problem_place, _notices = st.empty(), st.empty()
if _problem := take_problem() or workspace().notice:
    _problem_place.container(key="problem").error(escaped(_problem), icon=":material/error:")
if _shown.title != "Present":
    if (_job := workspace().jobs.get("fit")) and _job.active:
        if _shown.title != "Fit":
            with _notices.container():
                job_banner("fit", "Fitting in the background", _more_models() if _shown.title == "Compare" else bool)
    elif not _warm_up.sampler_ready.is_set() and not _warm_up.is_compiled():
        with _notices.container():
            _compile_notice()

if workspace().project.trial:  # the empty first page needs none of them, and is drawn sooner without
    _warm_up.load_libraries()
try:
    _shown.run()
except (InputError, FitError) as _error:
    st.error(escaped(str(_error)), icon=":material/error:")
finally:
    _warm_up.start()  # after the first page is drawn, so as not to slow it
