from streamlit.testing.v1 import AppTest


def page():
    import streamlit as st

    from dpem_core.ui.widgets import _basic as ui

    ui.choice("Event", {"months": "months", "event": "event"}, "event", print)
    ui.number("Horizon", 40, print, required=True)
    ui.number("Cut", 3, print)
    ui.bound(st.toggle, "Floor", True, print)
    ui.bound(st.text_input, "Name", "Mine", print)
    ui.bound(st.multiselect, "Covariates", ["sex"], print, options=["age", "sex"])


def test_a_widget_that_a_browser_draws_afresh_has_the_works_value():
    """After two quick clicks a browser may redraw a widget from a later run's message, and report what that shows."""
    app = AppTest.from_function(page, default_timeout=90).run().run()
    horizon, cut = (one.proto for one in app.number_input)
    assert (horizon.default, cut.set_value, cut.value) == (40, True, 3)
    assert app.selectbox[0].proto.default == 1 and list(app.multiselect[0].proto.default) == [1]
    assert app.toggle[0].proto.default and app.text_input[0].proto.default == "Mine"


def waiting_page():
    import streamlit as st

    from dpem_core.ui.widgets import _basic as ui

    st.session_state["runs"] = st.session_state.get("runs", 0) + 1
    ui.wait_for(lambda: st.session_state["runs"] == 1, "Refitting")


def test_work_that_ends_while_a_page_is_drawn_does_not_cut_the_page_short():
    assert AppTest.from_function(waiting_page, default_timeout=90).run().session_state["runs"] == 1
